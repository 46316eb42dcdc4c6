"""Normal rows of which some cells are not known: gaps, or under a copula all of them."""

from typing import NamedTuple

import numpy as np
import scipy

GAP = -1


class Cells(NamedTuple):
    """Each array but the last two has a row for each column of the data.

    Under a copula the cells are `ranked`: all that is known is that those of a lower level are
    smaller (Hoff, 2007). That leaves a column's scale open, and chains would drift along it. So
    it is standardised softly, by the factor exp(−(S − n)² / n) on its sum of squares S.

    Attributes
    ----------
    start : ndarray
        Possible values, for the rows that have a latent cell.
    order, levels : ndarray
        Those rows by level, with the gaps last; and their levels in that order, from 0, or `GAP`.
    centred : bool
        The means are unknown, and have flat priors.
    rows : int
        How many there are in all.
    sums, products : ndarray
        Of the rows that are wholly known.
    """

    start: np.ndarray
    order: np.ndarray
    levels: np.ndarray
    ranked: bool
    centred: bool
    rows: int
    sums: np.ndarray
    products: np.ndarray

    def first_scatter(self) -> np.ndarray:
        """Of all rows, at the `start`."""
        products = self.products + self.start @ self.start.T
        if self.centred:
            sums = self.sums + self.start.sum(axis=1)
            products -= np.outer(sums, sums / self.rows)
        return products


def with_gaps(table: np.ndarray, centred: bool) -> Cells:
    """A gap starts at a value that its column has, so that the first scatter is not too small."""
    gaps = np.isnan(table)
    known, start = table[~gaps.any(axis=1)], table[gaps.any(axis=1)].T.copy()
    levels = np.where(np.isnan(start), GAP, 0)
    rng = np.random.default_rng(0)
    for values, column, missing in zip(start, table.T, gaps.T, strict=True):
        values[np.isnan(values)] = rng.choice(column[~missing], missing.sum())
    totals = known.sum(axis=0), known.T @ known
    return Cells(start, *_sorted(levels), False, centred, len(table), *totals)


def by_ranks(table: np.ndarray) -> Cells:
    """They start at normal scores, with ties broken at random."""
    (rows, size), rng = table.shape, np.random.default_rng(0)
    start, levels = rng.standard_normal((size, rows)), np.full((size, rows), GAP)
    for values, codes, column in zip(start, levels, table.T, strict=True):
        seen = np.flatnonzero(~np.isnan(column))
        codes[seen] = np.unique(column[seen], return_inverse=True)[1]
        scores = scipy.special.ndtri((np.arange(len(seen)) + 0.5) / len(seen))
        values[seen[np.lexsort((values[seen], codes[seen]))]] = scores
    return Cells(start, *_sorted(levels), True, False, rows, np.zeros(size), np.zeros((size, size)))


def _sorted(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(np.where(levels == GAP, levels.shape[1], levels), axis=1, kind="stable")
    return order, np.take_along_axis(levels, order, axis=1)
