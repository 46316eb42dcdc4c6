"""Draws of a trend, stored as its few changes."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from proxmcmc.posterior.draws import ALL, Labels
from proxmcmc.posterior.estimates import estimate, intervals
from proxmcmc.posterior.sparse_draws import SparseDraws

_DIAGNOSED = 200  # places, evenly spread


class KnotDraws(SparseDraws):
    """ "trend" is a polynomial in `x`, plus a power of x from each "change" on.

    `polynomial` has the shape (chain, draw, order + 1), with the constant first.
    """

    sparse = "change"
    formed = ("trend", "change")

    x: np.ndarray
    polynomial: np.ndarray

    def about(self, x: np.ndarray, polynomial: np.ndarray) -> Self:
        self.x, self.polynomial = x, polynomial
        return self

    @classmethod
    def restored(
        cls, arrays: dict[str, np.ndarray], labels: Mapping[str, Labels], stored: Mapping[str, Any]
    ) -> Self:
        return super().restored(arrays, labels, stored).about(stored["x"], stored["polynomial"])

    def factors(self) -> dict[str, np.ndarray]:
        return super().factors() | {"x": self.x, "polynomial": self.polynomial}

    def entries(self, name: str, which: np.ndarray) -> np.ndarray:
        if name != "trend":
            return super().entries(name, which)
        polynomial = self.polynomial.reshape(self.table.shape[0], -1)
        return _trends(self.x, polynomial, self.table, which).reshape(*self.size, len(which))

    def mean(self, name: str) -> np.ndarray:
        if name != "trend":
            return super().mean(name)
        changes = scipy.sparse.csc_array(self.mean("change")[None])
        return _trends(self.x, self.polynomial.mean(axis=(0, 1))[None], changes, self._places())[0]

    def interval(self, name: str, level: float) -> np.ndarray:
        if name != "trend":
            return super().interval(name, level)
        return np.vstack(
            [intervals(self.entries(name, x), level) for x in self._blocks(self._places())]
        )

    def multiplier(self, which: Any = ALL) -> Callable[[Any], np.ndarray]:
        polynomial = self.polynomial.reshape(self.table.shape[0], -1)[which]
        changes = self.table if which is ALL else self.table.tocsr()[which].tocsc()

        def multiply(rows: Any) -> np.ndarray:
            used = np.unique(rows.indices[rows.indices < len(self.x)])
            trends = rows[:, used] @ _trends(self.x, polynomial, changes, used).T
            if "cycle" not in self:
                return trends
            return (
                trends
                + rows[:, len(self.x) :] @ self["cycle"].reshape(self.table.shape[0], -1)[which].T
            )

        return multiply

    def _dense_estimates(self, name: str, level: float) -> pd.DataFrame:
        if name != "trend":
            return super()._dense_estimates(name, level)
        blocks = (self.entries(name, x) for x in self._blocks(self._places()))
        return pd.concat([estimate(block, level) for block in blocks], ignore_index=True)

    def _checked(self, name: str) -> np.ndarray:
        if name != "trend":
            return super()._checked(name)
        return np.unique(np.linspace(0, len(self.x) - 1, _DIAGNOSED).round().astype(int))

    def _places(self) -> np.ndarray:
        return np.arange(len(self.x))


def _trends(x: np.ndarray, polynomial: np.ndarray, changes: Any, places: np.ndarray) -> np.ndarray:
    """At the sorted `places`, with a row for each of `changes`. Each change adds a polynomial of
    its own from its knot on, so the coefficients are running sums."""
    count, order = len(polynomial), polynomial.shape[1] - 1
    lengths = np.diff(changes.indptr[: places[-1] + 2])
    knots, end = np.repeat(np.arange(len(lengths)), lengths), lengths.sum()
    first, second = x[knots], x[np.minimum(knots + 1, len(x) - 1)]
    added = ([1.0], [-first, 1.0], [first * second / 2, -(first + second) / 2, 0.5])[order]
    cells = changes.indices[:end].astype(np.int64) * len(places) + np.searchsorted(places, knots)
    trends = np.zeros((count, len(places)))
    for power in range(order, -1, -1):
        steps = np.bincount(cells, changes.data[:end] * added[power], trends.size)
        trends *= x[places]
        trends += polynomial[:, power, None] + steps.reshape(trends.shape).cumsum(axis=1)
    return trends
