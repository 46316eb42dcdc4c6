"""The posterior of the loadings and the noise, with the rows' factors integrated out.

Each row is then N(means, WᵀW + diag(σ²)), where Wₖ = sₖ·Vₖ. Rows with the same observed columns
count only through their number and their scatter matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from proxmcmc.gibbs.compiling import step
from proxmcmc.gibbs.factors.model import Cells, State
from proxmcmc.gibbs.factors.noise import SMALLEST_NOISE


class Patterns(NamedTuple):
    """The table's rows, grouped by the columns that they have.

    A long group [1, Y] is replaced by the m + 1 rows of its R factor, which give the same scatter
    about any means. Group p is rows `starts[p]` to `starts[p + 1]` of [ones, roots].
    """

    sizes: np.ndarray
    columns: np.ndarray  # those that are observed come first
    counts: np.ndarray  # of rows
    starts: np.ndarray
    ones: np.ndarray
    roots: np.ndarray
    cost: float  # roughly the multiplications in `log_density`


class Marginal(NamedTuple):
    """What the density depends on, apart from its argument."""

    sizes: np.ndarray
    columns: np.ndarray
    counts: np.ndarray
    starts: np.ndarray
    roots: np.ndarray  # of the scatter about the model's means
    scales: np.ndarray  # the state's own, as is `pooling`
    pooling: np.ndarray
    trend: np.ndarray
    work: np.ndarray  # four m × m matrices


def find_patterns(cells: Cells, n: int) -> Patterns:
    m = len(cells.counts)
    table, seen = np.c_[np.ones(n), np.zeros((n, m))], np.zeros((n, m), bool)
    table[cells.rows, cells.columns + 1], seen[cells.rows, cells.columns] = cells.values, True
    codes = seen @ 2 ** np.arange(m)
    _, first, counts = np.unique(codes, return_index=True, return_counts=True)
    groups = np.split(table[np.argsort(codes, kind="stable")], np.cumsum(counts)[:-1])
    roots = [np.linalg.qr(rows, mode="r") if len(rows) > m + 1 else rows for rows in groups]
    sizes, lengths, stacked = seen[first].sum(axis=1), np.minimum(counts, m + 1), np.vstack(roots)
    return Patterns(
        sizes=sizes,
        columns=np.argsort(~seen[first], axis=1, kind="stable"),
        counts=counts.astype(float),
        starts=np.r_[0, np.cumsum(lengths)],
        ones=stacked[:, :1].copy(),
        roots=stacked[:, 1:].copy(),
        cost=float(sizes**2 @ (sizes / 3 + lengths)),
    )


def given_means(patterns: Patterns, cells: Cells, state: State) -> Marginal:
    means = state.level * cells.unit + state.scales[0] * state.V[0]
    roots, work = patterns.roots - patterns.ones * means, np.empty((4, len(means), len(means)))
    return Marginal(*patterns[:4], roots, state.scales, state.pooling, cells.trend, work)


@step
def log_density(model: Marginal, x: np.ndarray, gradient: np.ndarray) -> float:
    """Of x, whose first row is log σ² and whose others are W. It lacks the constants of W's prior.

    A pattern with covariance C adds −(count·log|C| + Σ rᵀz)/2, where z = C⁻¹r for each of its roots
    r. The slope of that in C is (Σ z·zᵀ − count·C⁻¹)/2.
    """
    scales, m = model.scales, x.shape[1]
    covariance, slope, inverse, z = model.work[0], model.work[1], model.work[2], model.work[3, 0]
    for i in range(m):
        for j in range(i + 1):
            total = math.exp(x[0, i]) if i == j else 0.0
            for k in range(1, len(x)):
                total += x[k, i] * x[k, j]
            covariance[i, j], slope[i, j] = total, 0.0

    height = 0.0
    for p in range(len(model.sizes)):
        size, seen, count = model.sizes[p], model.columns[p], model.counts[p]
        height -= count * _invert(covariance, seen, size, inverse, z) / 2
        for r in range(model.starts[p], model.starts[p + 1]):
            share = count if r == model.starts[p] else 0.0
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += inverse[i, j] * model.roots[r, seen[j]]
                z[i] = total
                height -= total * model.roots[r, seen[i]] / 2
                for j in range(i + 1):
                    slope[seen[i], seen[j]] += total * z[j] - share * inverse[i, j]

    a, tilt, omega = model.pooling[0], model.pooling[1], model.pooling[2]
    for i in range(m):
        own, noise = (x[0, i] - a - tilt * model.trend[i]) / omega, math.exp(x[0, i])
        height -= (own * own + SMALLEST_NOISE / noise) / 2
        gradient[0, i] = (slope[i, i] * noise + SMALLEST_NOISE / noise) / 2 - own / omega
        for k in range(1, len(x)):
            total = 0.0
            if scales[k] > 0:
                total = -x[k, i] / (scales[k] * scales[k])
                height += total * x[k, i] / 2
                for j in range(m):
                    total += (slope[i, j] if j < i else slope[j, i]) * x[k, j]
            gradient[k, i] = total
    return height


@step
def _invert(
    lower: np.ndarray, seen: np.ndarray, size: int, inverse: np.ndarray, work: np.ndarray
) -> float:
    """Invert a block of a symmetric matrix, bordering it by one row at a time. Returns its
    log-determinant, or NaN if rounding has made it singular."""
    determinant = 1.0
    for i in range(size):
        row = seen[i]
        pivot = lower[row, row]
        for j in range(i):
            total = 0.0
            for k in range(i):
                total += inverse[j, k] * lower[row, seen[k]]
            work[j] = total
            pivot -= total * lower[row, seen[j]]
        if not pivot > 0:
            return np.nan
        determinant *= pivot
        inverse[i, i] = 1 / pivot
        for j in range(i):
            inverse[i, j] = inverse[j, i] = edge = -work[j] * inverse[i, i]
            for k in range(i):
                inverse[j, k] -= edge * work[k]
    return math.log(determinant)
