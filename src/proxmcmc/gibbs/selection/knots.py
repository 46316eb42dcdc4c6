"""Sums of products of a trend's knots, from moments, so that no move visits the rows.

The moments of each place are over it and all later ones, and are taken about its own x. So they,
and nearly all terms of a product, are positive, and nothing cancels.
"""

import math

import numpy as np

from proxmcmc.gibbs.compiling import step
from proxmcmc.model.selection.regression import Knots

# The columns of the table of moments: x; five of the weights; three of the weighted response; and
# three of each wave of a cycle.
_X, _WEIGHTS, _RESPONSE, _WAVES = 0, 1, 6, 9


def moments(knots: Knots, y: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """`waves` are the free columns after the polynomial: orthonormal, and orthogonal to it and to
    y."""
    columns, gaps = [knots.x], np.diff(knots.x.astype(np.longdouble))
    for terms, count in ((knots.roots**2, 5), *((knots.roots * x, 3) for x in (y, *waves))):
        sums = [np.cumsum(terms[::-1], dtype=np.longdouble)[::-1]]
        for power in range(1, count):
            steps = sum(
                math.comb(power, q) * gaps ** (power - q) * sums[q][1:] for q in range(power)
            )
            sums.append(np.cumsum(np.r_[steps, 0][::-1])[::-1])
        columns += sums
    return np.column_stack(columns).astype(float)


@step
def add_products(
    table: np.ndarray,
    order: int,
    chosen: np.ndarray,
    slots: np.ndarray,
    at: int,
    gram: np.ndarray,
    out: np.ndarray,
) -> None:
    """Those of position `at` with each one up to it go to `out`, and by slots to `gram`, whose last
    column gets that with the response. The free column xᵖ is chosen as −1 − p, and the waves
    come next."""
    for i in range(at + 1):
        if chosen[at] < -1 - order:
            out[i] = gram[slots[at], slots[i]] = gram[slots[i], slots[at]] = i == at
            gram[slots[at], -1] = 0.0
            continue
        place = max(chosen[at], chosen[i], -1) + 1
        a0, a1, a2 = _about(table, order, chosen[at], place)
        b0, b1, b2 = _about(table, order, chosen[i], place)
        terms, total = (
            (a0 * b0, a0 * b1 + a1 * b0, a0 * b2 + a1 * b1 + a2 * b0, a1 * b2 + a2 * b1, a2 * b2),
            0.0,
        )
        for power in range(5):
            total += terms[power] * table[place, _WEIGHTS + power]
        if chosen[i] < -1 - order:
            sums = table[place, _WAVES + 3 * (-2 - order - chosen[i]) :]
            total = a0 * sums[0] + a1 * sums[1] + a2 * sums[2]
        out[i] = gram[slots[at], slots[i]] = gram[slots[i], slots[at]] = total
        sums = table[place, _RESPONSE:]
        gram[slots[at], -1] = a0 * sums[0] + a1 * sums[1] + a2 * sums[2]  # the last i is `at`


@step
def slopes(
    gram: np.ndarray, slots: np.ndarray, count: int, values: np.ndarray, out: np.ndarray
) -> float:
    """out ← Xᵀ(y − X·values). Gives how far the sum of squares lies below yᵀy."""
    explained = 0.0
    for a in range(count):
        row = gram[slots[a]]
        total = row[-1]
        for b in range(count):
            total -= row[slots[b]] * values[b]
        out[a], explained = total, explained + values[a] * (row[-1] + total)
    return explained


@step
def _about(table: np.ndarray, order: int, column: int, place: int) -> tuple[float, float, float]:
    """A column's coefficients, as a polynomial in the distance from a place."""
    a = b = table[place, _X]
    degree, half = (-1 - column, 1.0) if column < 0 else (order, 0.5)
    if column >= 0:
        a, b = a - table[column + 1, _X], b - table[min(column + 2, len(table) - 1), _X]
    if degree == 2:
        return half * a * b, half * (a + b), half
    return (a, 1.0, 0.0) if degree else (1.0, 0.0, 0.0)
