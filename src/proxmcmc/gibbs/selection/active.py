"""The columns that are in the model, with the Cholesky factor L of their curvature.

The curvature is XᵀWX plus a ridge, for fixed weights W. It only shapes proposals: Metropolis tests
with the true posterior make the chain exact however rough it is.
"""

import math
from typing import NamedTuple

import numpy as np

from proxmcmc.gibbs.compiling import step, summing

_JITTER = 1e-12  # keeps the factor of collinear columns clear of rounding error


class Entries(NamedTuple):
    """The arrays of `SparseColumns`."""

    starts: np.ndarray
    rows: np.ndarray
    values: np.ndarray
    centres: np.ndarray
    ones: np.ndarray


class Active(NamedTuple):
    """Position i holds the candidate `chosen[i]`, whose column is `columns[slots[i]]`. The free
    columns come first. For knots, `columns` holds their products instead. A column's entry of
    `parts` is its predictor, and a vector over the rows holds those of each predictor in turn."""

    columns: np.ndarray
    parts: np.ndarray
    slots: np.ndarray
    chosen: np.ndarray
    values: np.ndarray
    factor: np.ndarray


@step
def fill_column(table: np.ndarray, j: int, reference: int, out: np.ndarray) -> None:
    """Candidate j, less the `reference` if there is one."""
    for i in range(len(out)):
        out[i] = table[j, i]
    for i in range(len(out) if reference >= 0 else 0):
        out[i] -= table[reference, i]


@step
def fill_sparse(entries: Entries, j: int, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = -entries.centres[j] * entries.ones[i]
    for at in range(entries.starts[j], entries.starts[j + 1]):
        out[entries.rows[at]] += entries.values[at]


@summing
def project(
    columns: np.ndarray,
    parts: np.ndarray,
    slots: np.ndarray,
    count: int,
    vector: np.ndarray,
    out: np.ndarray,
) -> None:
    """out ← Xᵀ·vector, two columns at a time if they are of one predictor."""
    at, rows = 0, columns.shape[1]
    while at < count:
        other = at + (at + 1 < count and parts[slots[at + 1]] == parts[slots[at]])
        a, b, first, second = slots[at], slots[other], 0.0, 0.0
        own = vector[parts[a] * rows :]
        for i in range(rows):
            first, second = first + columns[a, i] * own[i], second + columns[b, i] * own[i]
        out[at], out[other], at = first, second, other + 1


@summing
def predict(
    columns: np.ndarray,
    parts: np.ndarray,
    slots: np.ndarray,
    count: int,
    values: np.ndarray,
    offset: np.ndarray,
    out: np.ndarray,
) -> None:
    """out ← offset + X·values."""
    for i in range(len(out)):
        out[i] = offset[i]
    at, rows = 0, columns.shape[1]
    while at < count:
        other = at + (at + 1 < count and parts[slots[at + 1]] == parts[slots[at]])
        a, b, first, second = slots[at], slots[other], values[at], values[other] * (other > at)
        own, at = out[parts[a] * rows :], other + 1
        for i in range(rows):
            own[i] += first * columns[a, i] + second * columns[b, i]


@summing
def forward(factor: np.ndarray, count: int, x: np.ndarray) -> None:
    """x ← L⁻¹x."""
    for i in range(count):
        total = x[i]
        for j in range(i):
            total -= factor[i, j] * x[j]
        x[i] = total / factor[i, i]


@summing
def backward(factor: np.ndarray, count: int, x: np.ndarray) -> None:
    """x ← L⁻ᵀx."""
    for i in range(count - 1, -1, -1):
        x[i] = solved = x[i] / factor[i, i]
        for j in range(i):
            x[j] -= solved * factor[i, j]


@summing
def extend(
    factor: np.ndarray, at: int, skip: int, resume: int, products: np.ndarray, ridge: float
) -> None:
    """Give L the row `at`, as if the positions from `skip` up to `resume` were not there."""
    left = products[at] * (1 + _JITTER) + ridge
    for i in range(at):
        total = products[i]
        for j in range(i):
            total -= factor[i, j] * factor[at, j]
        factor[at, i] = 0.0 if skip <= i < resume else total / factor[i, i]
        left -= factor[at, i] ** 2
    factor[at, at] = math.sqrt(max(left, _JITTER * products[at] / 2))


@step
def move_to_end(active: Active, at: int, count: int) -> None:
    """Exchange a position with each one after it, and keep L triangular by rotations."""
    _, _, slots, chosen, values, factor = active
    for a in range(at, count - 1):
        b = a + 1
        slots[a], slots[b] = slots[b], slots[a]
        chosen[a], chosen[b] = chosen[b], chosen[a]
        values[a], values[b] = values[b], values[a]
        for j in range(a):
            factor[a, j], factor[b, j] = factor[b, j], factor[a, j]
        length = math.sqrt(factor[b, a] ** 2 + factor[b, b] ** 2)
        cos, sin = factor[b, a] / length, factor[b, b] / length
        factor[a, a], factor[b, a], factor[b, b] = length, cos * factor[a, a], sin * factor[a, a]
        for i in range(b + 1, count):
            left, right = factor[i, a], factor[i, b]
            factor[i, a], factor[i, b] = cos * left + sin * right, sin * left - cos * right


@step
def close_gap(active: Active, start: int, end: int, count: int) -> None:
    """Drop the positions from `start` up to `end`, on which the later rows of L do not depend."""
    _, _, slots, chosen, values, factor = active
    gap = end - start
    for to in range(start, count - gap):
        slots[to], slots[to + gap] = slots[to + gap], slots[to]
        chosen[to], values[to] = chosen[to + gap], values[to + gap]
        for j in range(to + 1):
            factor[to, j] = factor[to + gap, j if j < start else j + gap]
