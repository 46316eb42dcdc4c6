"""Draws by name, however they are stored."""

import copy
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.once import cached_property
from proxmcmc.posterior import diagnostics
from proxmcmc.posterior.estimates import estimate, intervals

Labels = tuple[tuple[str, ...], ...]  # for each axis, the names of its entries

LINEAR = ("coef", "gamma", "trend", "cycle")  # what a row of predictors multiplies, in this order
ALL = slice(None)


class Draws(Mapping[str, np.ndarray]):
    """Arrays of shape (chain, draw, ...). A subclass may form some of them on demand.

    `kept` holds what else predictions need, and is saved with them.
    """

    kept: Mapping[str, np.ndarray] = {}

    __eq__ = object.__eq__  # a Mapping would compare arrays with ==
    __hash__ = object.__hash__

    def __init__(self, arrays: dict[str, np.ndarray], labels: Mapping[str, Labels]) -> None:
        self._arrays = arrays
        self.labels = labels

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            raise KeyError(checks.unknown_name("parameter", name, self))
        return self._arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(list(iter(self)))

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self._arrays.values(), *self.factors().values()))

    def keeping(self, arrays: Mapping[str, np.ndarray]) -> Self:
        more = copy.copy(self)
        more.kept = {**self.kept, **arrays}
        return more

    @property
    def classes(self) -> tuple[int, ...]:
        """If each class has coefficients of its own, their number."""
        return self.shape("intercept") if "intercept" in self else ()

    def shape(self, name: str) -> tuple[int, ...]:
        return self[name].shape[2:]

    def flat(self, name: str) -> np.ndarray:
        return self[name].reshape(*self[name].shape[:2], -1)

    def rows(self, name: str) -> list[str]:
        """The name of each entry."""
        axes = self.labels.get(name, [map(str, range(length)) for length in self.shape(name)])
        return [f"{name}[{', '.join(at)}]" if at else name for at in itertools.product(*axes)]

    def mean(self, name: str) -> np.ndarray:
        return self[name].mean(axis=(0, 1))

    def interval(self, name: str, level: float) -> np.ndarray:
        return intervals(self[name], level)

    def summarise(self, name: str, level: float) -> pd.DataFrame:
        estimates, checked = estimate(self.flat(name), level), self.diagnostics[name]
        return pd.concat([estimates.set_axis(checked.index), checked], axis=1)

    @cached_property
    def diagnostics(self) -> dict[str, pd.DataFrame]:
        return {
            name: pd.DataFrame(diagnostics.diagnose_entries(self[name]), index=self.rows(name))
            for name in self
        }

    def diagnose(self) -> pd.DataFrame:
        return pd.concat(self.diagnostics.values())

    @cached_property
    def unmixed(self) -> pd.Series:
        """The R-hats which show that the chains disagree."""
        chains = len(next(iter(self._arrays.values())))
        return pd.concat([diagnostics.disagreements(x, chains) for x in self.diagnostics.values()])

    def problems(self, stats: Mapping[str, np.ndarray]) -> list[str]:
        return diagnostics.find_problems(self.diagnose(), self.unmixed, stats)

    def cured_by(self, factor: float) -> bool:
        """Whether they fall short now, and could pass with `factor` times as many."""
        return diagnostics.cured_by(self.diagnose(), self.unmixed, factor)

    def multiplier(self, which: Any = ALL) -> Callable[[Any], np.ndarray]:
        """A function from rows of predictors to their products with these draws: (rows, draws),
        and then any `classes`."""
        parts = (self.flat(name) for name in LINEAR if name in self)
        flat = np.vstack([part.reshape(-1, part.shape[2])[which].T for part in parts])
        if self.classes:
            flat = flat.reshape(*self.shape("coef"), -1).transpose(1, 2, 0)
        # Contiguous, or a sparse product would copy it each time.
        flat, classes = np.ascontiguousarray(flat).reshape(len(flat), -1), self.classes
        return lambda rows: (rows @ flat).reshape(rows.shape[0], -1, *classes)

    def diagnosed(self, name: str, row: int) -> np.ndarray:
        """The draws behind a row of `diagnostics`."""
        return self.flat(name)[..., row]

    def exported(self, most: int) -> dict[str, np.ndarray]:
        """The draws, less any that would have to be formed and hold over `most` numbers."""
        return dict(self._arrays)

    def factors(self) -> dict[str, np.ndarray]:
        """What else is stored, from which draws are formed."""
        return {}

    def mostly_zero(self) -> list[str]:
        return []
