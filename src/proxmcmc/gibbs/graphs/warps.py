"""Moves of a whole latent column that keep its order.

Each cell is pinned between its neighbours, so single draws would take about n sweeps to move the
border between two levels by its own uncertainty. Here a few cells are knots: the least, the
greatest, and the tops of some levels. The knots move, and all cells between them keep their
relative places. A few sums for each stretch make such a move cost nothing.
"""

import math

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.gibbs.variates import stride

_STRETCHES, _ROUNDS = 8, 6
# For each stretch, where u is a cell's relative place in it and m is the cell's conditional mean.
_COUNT, _U, _UU, _M, _UM = range(5)


@inlined
def log_standard(squares: float, rows: int) -> float:
    """See `Cells`."""
    return (squares - rows) ** 2 * (-1 / rows)


@step
def warp(
    levels: np.ndarray,
    seen: int,
    values: np.ndarray,
    centres: np.ndarray,
    precision: float,
    squares: float,
    rng: Generator,
) -> None:
    """Of the first `seen` cells, which are sorted by level. `squares` is that of all."""
    ends, knots, sums = (
        np.empty(_STRETCHES, np.int64),
        np.empty((2, _STRETCHES + 1)),
        np.zeros((_STRETCHES, 5)),
    )
    count = _choose_ends(levels, seen, ends, rng)
    if not _summarise(values, centres, ends[:count], knots[0], sums):
        return
    given = sums[:count], precision, squares - _totals(knots[0], sums[:count])[0], len(values)
    now, height = knots[0].copy(), _log_density(knots[0], given)
    for turn in range(_ROUNDS * (count + 3)):
        which, size = turn % (count + 3), stride(rng) * (0.3 + 2 * rng.random())
        trial, volume = knots[1], 0.0
        for at in range(count + 1):
            trial[at] = now[at]
            if which == count + 1:
                trial[at] += size / math.sqrt(seen * precision)
            elif which == count + 2:
                trial[at] *= math.exp(size / math.sqrt(seen * (8 + precision)))
                volume += size / math.sqrt(seen * (8 + precision))
        if which <= count:
            below = sums[which - 1, _COUNT] if which else 0.0
            above = sums[which, _COUNT] if which < count else 0.0
            crowding = seen**2 / 8 * (1 / below + 1 / above) if below * above else 0.0
            trial[which] += size / math.sqrt(crowding + (1 + precision) * (below + above) / 3)
        new_height = _log_density(trial, given)
        if new_height + volume - height > -rng.standard_exponential():
            height = new_height
            for at in range(count + 1):
                now[at] = trial[at]
    start = 0
    for part in range(count):
        ratio = (now[part + 1] - now[part]) / (knots[0, part + 1] - knots[0, part])
        for at in range(start, ends[part]):
            values[at] = now[part] + ratio * (values[at] - knots[0, part])
        start = ends[part]


@inlined
def _choose_ends(levels: np.ndarray, seen: int, ends: np.ndarray, rng: Generator) -> int:
    """Where each stretch ends, at random, and whatever the values are. Each has two cells or more.
    Gives their number."""
    wanted, count, start = 2 + int(rng.random() * (_STRETCHES - 1)), 0, 0
    for part in range(wanted - 1):
        end = max(int((part + rng.random()) / (wanted - 1) * seen), 1)
        back = rng.random() < 0.5
        while 0 < end < seen and levels[end] == levels[end - 1]:
            end += -1 if back else 1
        if start + 2 <= end <= seen - 2:
            ends[count], count, start = end, count + 1, end
    ends[count] = seen
    return count + 1


@inlined
def _summarise(
    values: np.ndarray, centres: np.ndarray, ends: np.ndarray, knots: np.ndarray, sums: np.ndarray
) -> bool:
    knots[0], start = math.inf, 0
    for part in range(len(ends)):
        knots[part + 1] = -math.inf
        for at in range(start, ends[part]):
            knots[0], knots[part + 1] = min(knots[0], values[at]), max(knots[part + 1], values[at])
        if not knots[part + 1] > knots[part]:  # by rounding
            return False
        inverse, row = 1 / (knots[part + 1] - knots[part]), sums[part]
        for at in range(start, ends[part]):
            u = (values[at] - knots[part]) * inverse
            row[_U], row[_UU] = row[_U] + u, row[_UU] + u * u
            row[_M], row[_UM] = row[_M] + centres[at], row[_UM] + u * centres[at]
        row[_COUNT], start = ends[part] - start, ends[part]
    return True


@step
def _log_density(knots: np.ndarray, given: tuple[np.ndarray, float, float, int]) -> float:
    """With the Jacobian: a stretch's width, for each of its cells that is no knot."""
    sums, precision, squares_of_gaps, rows = given
    total = 0.0
    for part in range(len(sums)):
        if not knots[part + 1] > knots[part]:
            return -math.inf
        total += (sums[part, _COUNT] - 1 - (part == 0)) * math.log(knots[part + 1] - knots[part])
    squares, products = _totals(knots, sums)
    return (
        total + precision * (products - squares / 2) + log_standard(squares + squares_of_gaps, rows)
    )


@inlined
def _totals(knots: np.ndarray, sums: np.ndarray) -> tuple[float, float]:
    """The cells' sum of squares, and of products with their conditional means."""
    squares = products = 0.0
    for part in range(len(sums)):
        low, width, row = knots[part], knots[part + 1] - knots[part], sums[part]
        squares += low * (low * row[_COUNT] + 2 * width * row[_U]) + width * width * row[_UU]
        products += low * row[_M] + width * row[_UM]
    return squares, products
