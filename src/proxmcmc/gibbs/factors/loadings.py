"""One side's factors given the other's, and the level."""

import math

import numpy as np

from proxmcmc.gibbs.compiling import kernel, step
from proxmcmc.gibbs.factors.loops import add_outer
from proxmcmc.gibbs.factors.model import Cells, Residuals, State


@kernel
def draw_factors(
    cells: Cells, state: State, residuals: Residuals, rng: np.random.Generator
) -> None:
    """Draw U given V, whatever U was; then V given U; then the level given both. Fills in the
    `residuals`."""
    U, V, scales = state.U, state.V, state.scales
    rows, columns, values, weights = residuals
    precisions, slots, count = np.empty(V.shape[1]), np.empty(len(scales), np.int64), 0
    for j in range(len(precisions)):
        precisions[j] = math.exp(-state.log_noise[j])
    for k in range(len(scales)):
        slots[count] = k
        count += scales[k] > 0
    for cell in range(len(values)):
        j = columns[cell]
        values[cell] = cells.values[cell] - state.level[0] * cells.unit[j] - scales[0] * V[0, j]
        weights[cell] = precisions[j]

    _draw_side(U, V, scales, slots[1:count], residuals, rng)
    add_outer(residuals, scales[0], U[0], V[0])  # the means are given for U, but are part of V
    _draw_side(V, U, scales, slots[:count], Residuals(columns, rows, values, weights), rng)
    for a in range(count):
        add_outer(residuals, -scales[slots[a]], U[slots[a]], V[slots[a]])
    shift = _level_shift(residuals, cells.unit, rng)
    state.level[0] += shift
    add_outer(residuals, -shift, U[0], cells.unit)


@step
def _draw_side(
    U: np.ndarray,
    V: np.ndarray,
    scales: np.ndarray,
    slots: np.ndarray,
    residuals: Residuals,
    rng: np.random.Generator,
) -> None:
    """Each row is a ridge regression of its residuals r on d = s·V. So its entries of U are
    N(P⁻¹·Σ w·r·d, P⁻¹), where P = I + Σ w·d·dᵀ.

    The rank is small, so the innermost loops run over the cells or the rows.
    """
    rows, columns, values, weights = residuals
    rank = len(slots)
    # It gathers P − I, with Σ w·r·d as a last row. These become Cholesky's L, and L⁻¹·Σ w·r·d.
    L = np.zeros((rank + 1, rank, U.shape[1]))
    for b in range(rank):
        first = V[slots[b]]
        for a in range(b, rank + 1):
            sums, size = L[a, b], scales[slots[b]]
            if a < rank:
                second, size = V[slots[a]], size * scales[slots[a]]
                for cell in range(len(values)):
                    j = columns[cell]
                    sums[rows[cell]] += size * weights[cell] * first[j] * second[j]
            else:
                for cell in range(len(values)):
                    sums[rows[cell]] += size * weights[cell] * first[columns[cell]] * values[cell]
            for c in range(b):
                _subtract_product(sums, L[a, c], L[b, c])
            for i in range(len(sums)):
                if a > b:
                    sums[i] /= L[b, b, i]
                else:  # it is negative only by rounding
                    sums[i] = math.sqrt(1 + sums[i]) if sums[i] > 0 else 1.0
    for b in range(rank - 1, -1, -1):
        for a in range(b + 1, rank):
            _subtract_product(L[rank, b], L[a, b], U[slots[a]])
        for i in range(U.shape[1]):
            U[slots[b], i] = (L[rank, b, i] + rng.standard_normal()) / L[b, b, i]


@step
def _subtract_product(total: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] -= x[i] * y[i]


@step
def _level_shift(residuals: Residuals, unit: np.ndarray, rng: np.random.Generator) -> float:
    """With x each cell's `unit`, the level's change is N(Σ w·x·r / Σ w·x², 1 / Σ w·x²)."""
    _, columns, values, weights = residuals
    pull = precision = 0.0
    for cell in range(len(values)):
        x = unit[columns[cell]]
        pull += weights[cell] * x * values[cell]
        precision += weights[cell] * x * x
    return pull / precision + rng.standard_normal() / math.sqrt(precision)
