"""y ~ family(offset + free columns + the chosen few of many candidate columns)."""

from typing import NamedTuple

import numpy as np

from proxmcmc._core.distributions import Distribution
from proxmcmc.families.base import Family


class Columns(NamedTuple):
    """Candidates that are stored. `table` has a row for each."""

    table: np.ndarray

    def take(self, which: np.ndarray) -> np.ndarray:
        return self.table[which]


class Knots(NamedTuple):
    """The changes of a trend, which are formed on demand. Candidate j is the knot at x[j + 1], and
    each place is weighted by its entry of `roots`."""

    x: np.ndarray
    roots: np.ndarray
    order: int

    def take(self, which: np.ndarray) -> np.ndarray:
        """Each is zero before its knot, where its order-th derivative jumps by one."""
        knots = which[:, None] + 1
        basis = self.roots * (np.arange(len(self.x)) >= knots)
        for power in range(self.order):
            basis *= (self.x - self.x[knots + power]) / (power + 1)
        return basis


class SparseRegression(NamedTuple):
    """
    Attributes
    ----------
    free : ndarray
        A row for each column whose coefficient has a flat prior.
    starts : ndarray
        Block b holds the candidates from starts[b] up to starts[b + 1].
    rows, within
        Normal rows may be condensed. They stand for so many `rows`, and for a sum of squares
        that is greater by `within`.
    alpha : Distribution
        The prior on the slab's scale.
    own : dict
        The priors on σ², if there is one, and on the family's other parameter. With normal noise
        the first is an inverse gamma.
    most : int
        The prior allows no more blocks than this.
    expected : float or None
        The prior mean of their number.
    """

    family: Family
    y: np.ndarray
    offset: np.ndarray
    free: np.ndarray
    candidates: Columns | Knots
    starts: np.ndarray
    rows: int
    within: float
    alpha: Distribution
    own: dict[str, Distribution]
    most: int
    expected: float | None = None
    nonnegative: bool = False
    zero_sum: bool = False

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.starts)

    def members(self, blocks: np.ndarray) -> np.ndarray:
        """The candidates in these blocks."""
        sizes = self.starts[blocks + 1] - self.starts[blocks]
        return np.repeat(self.starts[blocks + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
