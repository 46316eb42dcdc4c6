"""y ~ family(offset + free columns + the chosen few of many candidate columns)."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc._core.distributions import Distribution
from proxmcmc.families.base import Family


class Columns(NamedTuple):
    """Candidates that are stored. `table` has a row for each."""

    table: np.ndarray

    def take(self, which: np.ndarray) -> np.ndarray:
        return self.table[which]

    def products(self, vectors: np.ndarray) -> np.ndarray:
        return vectors @ self.table.T

    def lengths(self, weights: np.ndarray) -> np.ndarray:
        """Weighted sums of squares."""
        return np.einsum("ji,ji,i->j", self.table, self.table, weights)

    def scaled(self, roots: np.ndarray) -> "Columns":
        return Columns(self.table * roots)

    def padded(self, rows: int) -> "Columns":
        return Columns(np.pad(self.table, [(0, 0), (0, rows)]))


class SparseColumns(NamedTuple):
    """The same, for candidates that are the rows of a CSR array less `centres` times `ones`."""

    entries: Any
    centres: np.ndarray
    ones: np.ndarray

    def take(self, which: np.ndarray) -> np.ndarray:
        return self.entries[which].toarray() - self.centres[which, None] * self.ones

    def products(self, vectors: np.ndarray) -> np.ndarray:
        return (self.entries @ vectors.T).T - (vectors @ self.ones)[..., None] * self.centres

    def lengths(self, weights: np.ndarray) -> np.ndarray:
        mixed = self.centres * (weights @ self.ones**2) - 2 * (self.entries @ (weights * self.ones))
        return np.maximum(self.entries**2 @ weights + self.centres * mixed, 0)

    def scaled(self, roots: np.ndarray) -> "SparseColumns":
        return SparseColumns((self.entries * roots).tocsr(), self.centres, self.ones * roots)

    def padded(self, rows: int) -> "SparseColumns":
        entries = self.entries.copy()
        entries.resize((len(self.centres), len(self.ones) + rows))
        return SparseColumns(entries, self.centres, np.pad(self.ones, (0, rows)))


Stored = Columns | SparseColumns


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
        A row for each column whose coefficient has a flat prior, or a weak one if the family is not
        `simple`. They belong to each driven predictor in turn, and then one to each of the others.
    candidates
        Each stored column is a candidate for each driven predictor in turn.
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
    weights : ndarray or None
        Of the rows. Normal ones have been multiplied by their roots instead.
    """

    family: Family
    y: np.ndarray
    offset: np.ndarray
    free: np.ndarray
    candidates: Stored | Knots
    starts: np.ndarray
    rows: float
    within: float
    alpha: Distribution
    own: dict[str, Distribution]
    most: int
    expected: float | None = None
    nonnegative: bool = False
    zero_sum: bool = False
    weights: np.ndarray | None = None

    @property
    def widths(self) -> tuple[int, int]:
        return self.family.widths(self.y)

    @property
    def row_weights(self) -> np.ndarray:
        return np.ones(len(self.y)) if self.weights is None else self.weights

    @property
    def free_parts(self) -> np.ndarray:
        """The predictor of each free column."""
        width, driven = self.widths
        each = (len(self.free) - width + driven) // driven
        return np.r_[np.repeat(np.arange(driven), each), driven:width].astype(np.int64)

    def columns(self, chosen: np.ndarray) -> np.ndarray:
        """The free columns and these candidates, along the rows of all predictors in turn."""
        width, driven = self.widths
        own = np.vstack([self.free, self.candidates.take(chosen // driven)])
        if width == 1:
            return own
        parts = np.r_[self.free_parts, chosen % driven]
        return (np.eye(width)[parts, :, None] * own[:, None]).reshape(len(own), width * len(self.y))

    def products(self, vectors: np.ndarray) -> np.ndarray:
        """Of such vectors, with every stored candidate."""
        assert not isinstance(self.candidates, Knots)
        rows, driven = len(self.y), self.widths[1]
        found = self.candidates.products(vectors[:, : driven * rows].reshape(-1, rows))
        return found.reshape(len(vectors), driven, -1).transpose(0, 2, 1).reshape(len(vectors), -1)

    def lengths(self, weights: np.ndarray) -> np.ndarray:
        """Of every stored candidate, under weights of shape (predictors, predictors, rows)."""
        assert not isinstance(self.candidates, Knots)
        parts = range(self.widths[1])
        return np.column_stack([self.candidates.lengths(weights[at, at]) for at in parts]).ravel()

    def predictors(self, values: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Of shape (predictors, rows). The offset is the first one's."""
        eta = (values @ columns).reshape(-1, len(self.y))
        eta[0] += self.offset
        return eta

    def slopes(self, free: np.ndarray, chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Each predictor's coefficients for the stored columns, and then the distinct free ones."""
        (width, driven), size = self.widths, self.starts[-1] // self.widths[1]
        each = (len(free) - width + driven) // driven
        slopes = np.zeros((width, size + each))
        slopes[chosen % driven, chosen // driven] = values
        slopes[:driven, size:] = free[: driven * each].reshape(driven, each)
        slopes[driven:, -1] = free[driven * each :]
        return slopes

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.starts)

    def members(self, blocks: np.ndarray) -> np.ndarray:
        """The candidates in these blocks."""
        sizes = self.starts[blocks + 1] - self.starts[blocks]
        return np.repeat(self.starts[blocks + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())


def weighed(weights: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`columns` of a model, times weights of shape (predictors, predictors, rows)."""
    if len(weights) == 1:
        return weights[0] * columns
    parts = columns.reshape(len(columns), *weights.shape[1:])
    return np.einsum("abi,kbi->kai", weights, parts).reshape(columns.shape)
