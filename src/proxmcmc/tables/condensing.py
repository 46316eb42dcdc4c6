"""Many rows, reduced to a few with the same means and covariances.

That is all that a Gaussian regression needs, besides their count. The rows are taken a block at a
time, and merged by QR, which does not square the condition number.
"""

import zlib
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import scipy

from proxmcmc.tables.scaling import ROUNDING

_SAMPLED = 2000  # rows, on which the fit is then checked


class Moments(NamedTuple):
    """Of some rows. `root` has the same Gram matrix as the centred rows."""

    rows: float
    mean: np.ndarray
    root: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def table(self) -> np.ndarray:
        """Rows with these means, and these covariances with the divisor n."""
        count = len(self.root) + 1
        table = self.mean + np.sqrt(count / self.rows) * scipy.linalg.helmert(count).T @ self.root
        constant = self.high - self.low <= ROUNDING * np.abs(self.high)
        return np.where(constant, self.high, table)


class Sample(NamedTuple):
    """The rows that have the smallest random `keys`, and those of the least and the greatest
    response. The last two columns are the offset and the response."""

    keys: np.ndarray
    table: np.ndarray

    def merged(self, other: "Sample") -> "Sample":
        keys, table = np.r_[self.keys, other.keys], np.vstack([self.table, other.table])
        kept = _kept(keys, table[:, -1])
        return Sample(keys[kept], table[kept])


def sample_of(X: np.ndarray, offset: np.ndarray, y: np.ndarray, weights: Any = None) -> Sample:
    """The keys are seeded by the responses, so that each block has its own in every run. A row of
    weight w gets the least of w keys."""
    keys = np.random.default_rng(zlib.crc32(y.tobytes())).random(len(y))
    keys = -np.log1p(-keys) / (1 if weights is None else weights)
    kept = _kept(keys, y)
    return Sample(keys[kept], np.column_stack([X[kept], offset[kept], y[kept]]))


def _kept(keys: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.union1d(np.argsort(keys)[:_SAMPLED], [y.argmin(), y.argmax()])


def condense(X: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None) -> Moments:
    step = max(2**19 // X.shape[1], 4 * X.shape[1])
    blocks = (slice(start, start + step) for start in range(0, len(X), step))
    return reduce(merged, (_moments(np.c_[X[at], y[at]], weights, at) for at in blocks))


def _moments(table: np.ndarray, weights: np.ndarray | None, at: slice) -> Moments:
    ends = table.min(axis=0), table.max(axis=0)
    if weights is None:
        mean = table.mean(axis=0)
        return Moments(len(table), mean, _triangle(table - mean), *ends)
    mean = np.average(table, axis=0, weights=weights[at])
    root = _triangle(np.sqrt(weights[at, None]) * (table - mean))
    return Moments(float(weights[at].sum()), mean, root, *ends)


def merged(a: Moments, b: Moments) -> Moments:
    rows, gap = a.rows + b.rows, b.mean - a.mean
    root = _triangle(np.vstack([a.root, b.root, np.sqrt(a.rows * b.rows / rows) * gap]))
    mean = a.mean + gap * b.rows / rows
    return Moments(rows, mean, root, np.minimum(a.low, b.low), np.maximum(a.high, b.high))


def _triangle(table: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(table, mode="r"))
