"""Draws of a precision matrix, stored as its diagonal and its few edges."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from proxmcmc._core.memory import require_memory
from proxmcmc._core.once import cached_property
from proxmcmc.posterior.draws import Draws, Labels
from proxmcmc.posterior.sparse_draws import SparseDraws

MATRICES = ("partial_correlation", "precision")


class NetworkDraws(Draws):
    """Each of the `MATRICES` is formed on demand from its `pairs`, which are sparse draws of its
    upper triangle, and from its diagonal.

    Parameters
    ----------
    table : sparse array
        Of the precision matrix's pairs, with a row for each draw.
    diagonal : ndarray of shape (chain, draw, p)
    """

    def __init__(
        self,
        arrays: dict[str, np.ndarray],
        labels: Mapping[str, Labels],
        table: Any,
        diagonal: np.ndarray,
    ) -> None:
        super().__init__(arrays, labels)
        self._names, self._diagonal = labels["precision"][0], diagonal
        table, self._ends = scipy.sparse.csc_array(table), np.triu_indices(len(self._names), 1)
        inverse_roots, counts = diagonal.reshape(table.shape[0], -1) ** -0.5, np.diff(table.indptr)
        partial = -table.data
        for end in self._ends:
            partial *= inverse_roots[table.indices, np.repeat(end.astype(np.int32), counts)]
        partial = scipy.sparse.csc_array((partial, table.indices, table.indptr), table.shape)
        pairs = {"coef": (tuple(map(", ".join, itertools.combinations(self._names, 2))),)}
        self.pairs = {
            name: SparseDraws(arrays, pairs, each, counts / table.shape[0])
            for name, each in zip(MATRICES, (partial, table), strict=True)
        }

    @classmethod
    def restored(
        cls, arrays: dict[str, np.ndarray], labels: Mapping[str, Labels], stored: Mapping[str, Any]
    ) -> Self:
        return cls(
            arrays, labels, SparseDraws.restored(arrays, {}, stored).table, stored["diagonal"]
        )

    def factors(self) -> dict[str, np.ndarray]:
        return self.pairs["precision"].factors() | {"diagonal": self._diagonal}

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in MATRICES:
            return super().__getitem__(name)
        require_memory(
            16.0 * self._diagonal.size * len(self._names),
            f"All draws of {name!r}",
            "Use summary(), selected() or interval(), which do not form them.",
        )
        diagonal = self._on_diagonal(name)["coef"]
        return np.dstack([self.pairs[name]["coef"], diagonal])[..., self._places]

    def __iter__(self) -> Iterator[str]:
        return iter((*MATRICES, *self._arrays))

    def shape(self, name: str) -> tuple[int, ...]:
        return self._places.shape if name in MATRICES else super().shape(name)

    def mean(self, name: str) -> np.ndarray:
        if name not in MATRICES:
            return super().mean(name)
        return np.concatenate([x.mean("coef") for x in self._parts(name)])[self._places]

    def interval(self, name: str, level: float) -> np.ndarray:
        if name not in MATRICES:
            return super().interval(name, level)
        return np.vstack([x.interval("coef", level) for x in self._parts(name)])[self._places]

    def probability(self) -> np.ndarray:
        """That each entry is not zero."""
        return np.r_[self.pairs["precision"].probability, np.ones(len(self._names))][self._places]

    def summarise(self, name: str, level: float) -> pd.DataFrame:
        if name not in MATRICES:
            return self.pairs[MATRICES[0]].summarise(name, level)
        table = pd.concat([x.summarise("coef", level) for x in self._parts(name)])
        return table.iloc[self._places.ravel()].set_axis(self.rows(name))

    @cached_property
    def diagnostics(self) -> dict[str, pd.DataFrame]:
        """The precision's pairs mix as the partial correlations and the diagonal do."""
        tables = dict(self.pairs[MATRICES[0]].diagnostics)
        own = zip(MATRICES, (tables.pop("coef"), self._nodes.diagnostics["coef"]), strict=True)
        return {name: x.rename(lambda row, name=name: name + row[4:]) for name, x in own} | tables

    def diagnosed(self, name: str, row: int) -> np.ndarray:
        if name == "precision":
            return self._diagonal[..., row]
        return self.pairs[MATRICES[0]].diagnosed("coef" if name in MATRICES else name, row)

    def problems(self, stats: Mapping[str, np.ndarray]) -> list[str]:
        return [*self.pairs[MATRICES[0]].unsettled(), *super().problems(stats)]

    def cured_by(self, factor: float) -> bool:
        return self.pairs[MATRICES[0]].settled_by(factor, super().cured_by(factor))

    def exported(self, most: int) -> dict[str, np.ndarray]:
        small = math.prod((*self._diagonal.shape, len(self._names))) <= most
        return dict(self) if small else super().exported(most)

    def mostly_zero(self) -> list[str]:
        return list(MATRICES)

    def strengths(self) -> np.ndarray:
        """Each node's sum of absolute partial correlations, of the shape (chain, draw, p)."""
        table, count = abs(self.pairs[MATRICES[0]].table), len(self._ends[0])
        entries = np.ones(2 * count), (np.tile(np.arange(count), 2), np.concatenate(self._ends))
        touches = scipy.sparse.csc_array(entries, (count, len(self._names)))
        return (table @ touches).toarray().reshape(self._diagonal.shape)

    def matrices(self) -> Iterator[np.ndarray]:
        """The precision, a draw at a time."""
        table = self.pairs["precision"].table.tocsr()
        for draw, diagonal in enumerate(self._diagonal.reshape(table.shape[0], -1)):
            matrix, held = np.diag(diagonal), slice(*table.indptr[draw : draw + 2])
            j, k = (end[table.indices[held]] for end in self._ends)
            matrix[j, k] = matrix[k, j] = table.data[held]
            yield matrix

    @cached_property
    def _places(self) -> np.ndarray:
        """Of each entry, among the pairs and then the diagonal."""
        count = len(self._ends[0])
        places = np.diag(count + np.arange(len(self._names)))
        places[self._ends] = places[self._ends[::-1]] = np.arange(count)
        return places

    @cached_property
    def _nodes(self) -> Draws:
        return Draws({"coef": self._diagonal}, {"coef": (tuple(f"{x}, {x}" for x in self._names),)})

    def _on_diagonal(self, name: str) -> Draws:
        ones = np.broadcast_to(1.0, self._diagonal.shape)
        return self._nodes if name == "precision" else Draws({"coef": ones}, {})

    def _parts(self, name: str) -> tuple[Draws, Draws]:
        return self.pairs[name], self._on_diagonal(name)
