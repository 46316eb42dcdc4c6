"""The columns that are in the model, with the Cholesky factor L of their curvature.

The curvature is XᵀWX plus a ridge, for fixed weights W. It only shapes proposals: Metropolis tests
with the true posterior make the chain exact however rough it is.
"""

import math
from typing import NamedTuple

import numpy as np

from proxmcmc.gibbs.compiling import step, summing

_JITTER = 1e-12  # keeps the factor of collinear columns clear of rounding error


class Active(NamedTuple):
    """Position i holds the candidate `chosen[i]`, whose column is `columns[slots[i]]`. The free
    columns come first. For knots, `columns` holds their products instead."""

    columns: np.ndarray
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


@summing
def project(
    columns: np.ndarray, slots: np.ndarray, count: int, vector: np.ndarray, out: np.ndarray
) -> None:
    """out ← Xᵀ·vector, two columns at a time."""
    for at in range(0, count, 2):
        other = min(at + 1, count - 1)
        a, b, first, second = slots[at], slots[other], 0.0, 0.0
        for i in range(len(vector)):
            first, second = first + columns[a, i] * vector[i], second + columns[b, i] * vector[i]
        out[at], out[other] = first, second


@summing
def predict(
    columns: np.ndarray,
    slots: np.ndarray,
    count: int,
    values: np.ndarray,
    offset: np.ndarray,
    out: np.ndarray,
) -> None:
    """out ← offset + X·values."""
    for i in range(len(out)):
        out[i] = offset[i]
    for at in range(0, count, 2):
        other = min(at + 1, count - 1)
        a, b, first, second = slots[at], slots[other], values[at], values[other] * (other > at)
        for i in range(len(out)):
            out[i] += first * columns[a, i] + second * columns[b, i]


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
    _, slots, chosen, values, factor = active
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
    _, slots, chosen, values, factor = active
    gap = end - start
    for to in range(start, count - gap):
        slots[to], slots[to + gap] = slots[to + gap], slots[to]
        chosen[to], values[to] = chosen[to + gap], values[to + gap]
        for j in range(to + 1):
            factor[to, j] = factor[to + gap, j if j < start else j + gap]
