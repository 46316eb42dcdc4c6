"""Draws of a matrix, stored as its factors."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from proxmcmc._core.errors import InputError
from proxmcmc._core.once import cached_property
from proxmcmc.posterior import diagnostics
from proxmcmc.posterior.draws import Draws, Labels
from proxmcmc.posterior.estimates import equal_tailed, estimate

_MOST_BYTES = 2**32  # for all draws of the whole matrix
_DIAGNOSED = 1000  # entries of each parameter; beyond this, a random sample of them


class FactorDraws(Draws):
    """Draws of "matrix" = left @ right.T, formed on demand, and of "sigma2".

    The factors are not identified, so it is the matrix's cells that are diagnosed.
    """

    def __init__(self, draws: dict[str, np.ndarray], labels: Mapping[str, Labels]) -> None:
        super().__init__({"sigma2": draws["sigma2"]}, labels)
        self._left, self._right = draws["left"], draws["right"]

    def __getitem__(self, name: str) -> np.ndarray:
        if name != "matrix":
            return super().__getitem__(name)
        if (size := self._left[..., 0].nbytes * self.shape(name)[1]) > _MOST_BYTES:
            raise InputError(
                f"All draws of the matrix would take {size / 2**30:.0f} GB. Use matrix_ and "
                "matrix_interval(), which work a row at a time."
            )
        return self._left @ self._right.swapaxes(2, 3)

    def __iter__(self) -> Iterator[str]:
        return iter(("matrix", "sigma2"))

    def interval(self, name: str, level: float) -> np.ndarray:
        if name != "matrix":
            return super().interval(name, level)
        return np.array([equal_tailed(row, level, axis=(0, 1)) for row in self._each_row()])

    def shape(self, name: str) -> tuple[int, ...]:
        return (
            (self._left.shape[2], self._right.shape[2]) if name == "matrix" else super().shape(name)
        )

    def exported(self, most: int) -> dict[str, np.ndarray]:
        small = self._left[..., 0].size * self.shape("matrix")[1] <= most
        return dict(self) if small else super().exported(most)

    def factors(self) -> dict[str, np.ndarray]:
        return {"left": self._left, "right": self._right}

    def diagnosed(self, name: str, row: int) -> np.ndarray:
        if name != "matrix":
            return super().diagnosed(name, row)
        i, j = divmod(self._checked[0][row], self.shape(name)[1])
        return np.vecdot(self._left[:, :, i], self._right[:, :, j])

    def mean(self, name: str) -> np.ndarray:
        if name != "matrix":
            return super().mean(name)
        pairs = zip(self._left, self._right, strict=True)
        total = sum(np.tensordot(left, right, axes=([0, 2], [0, 2])) for left, right in pairs)
        return np.asarray(total) / self._left[..., 0, 0].size

    def matrices(self, which: np.ndarray) -> np.ndarray:
        """At some of the draws, which are counted chain by chain."""
        at = np.unravel_index(which, self._left.shape[:2])
        return self._left[at] @ self._right[at].swapaxes(1, 2)

    def _each_row(self) -> Iterator[np.ndarray]:
        for row in range(self._left.shape[2]):
            yield (self._right @ self._left[:, :, row, :, None])[..., 0]

    @cached_property
    def _checked(self) -> tuple[np.ndarray, pd.DataFrame]:
        """The flat indices of the cells that are diagnosed, and their diagnostics."""
        n, m = self.shape("matrix")
        cells = np.sort(np.random.default_rng(0).choice(n * m, min(n * m, _DIAGNOSED), False))
        places = list(zip(*np.divmod(cells, m), strict=True))
        draws = [np.vecdot(self._left[:, :, i], self._right[:, :, j]) for i, j in places]
        rows, columns = self.labels.get("matrix", (range(n), range(m)))
        names = [f"matrix[{rows[i]}, {columns[j]}]" for i, j in places]
        return cells, pd.DataFrame(diagnostics.diagnose(np.dstack(draws)), index=names)

    @cached_property
    def diagnostics(self) -> dict[str, pd.DataFrame]:
        noise = pd.DataFrame(diagnostics.diagnose(self["sigma2"]), index=self.rows("sigma2"))
        return {"matrix": self._checked[1], "sigma2": noise}

    def summarise(self, name: str, level: float) -> pd.DataFrame:
        """The diagnostics are NaN for cells outside the sample."""
        if name != "matrix":
            return super().summarise(name, level)
        table = pd.concat([estimate(row, level) for row in self._each_row()], ignore_index=True)
        cells, checked = self._checked
        return table.join(checked.set_axis(cells)).set_axis(self.rows(name))
