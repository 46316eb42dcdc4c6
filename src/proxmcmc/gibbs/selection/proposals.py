"""Which blocks a jump tries to take out and to put in."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.compiling import step

NONE = -1
_SWAPS, _PAIRS = 0.45, 0.05  # their shares of the trials; the rest are of one block


class Proposals(NamedTuple):
    """
    Attributes
    ----------
    entering : ndarray
        Cumulative rates, from zero, at which the blocks try to enter.
    leaving : ndarray
        The rate, up to 1, at which each tries to leave.
    firsts, partners, affinities : ndarray
        A symmetric sparse matrix of the blocks that can stand in for each other, by rows. The
        entries are cumulative, from zero.
    nearby : float
        The share of companions that are sought among the neighbours in the table's order.
    """

    entering: np.ndarray
    leaving: np.ndarray
    firsts: np.ndarray
    partners: np.ndarray
    affinities: np.ndarray
    nearby: float


@step
def propose(
    proposals: Proposals, members: np.ndarray, count: int, rng: Generator
) -> tuple[int, int, int, int, float]:
    """Up to two blocks to leave and two to enter, and the odds of the reverse choice against this
    one. The odds are zero if there is nothing to try. The caller checks who is in the model."""
    entering, leaving, firsts, partners, affinities, nearby = proposals
    kind, total, blocks = rng.random(), entering[-1], len(leaving)
    swap, pair = kind < _SWAPS, kind > 1 - _PAIRS
    place = rng.random() * (count if swap else count + total)
    adding = place >= count and not swap
    if adding:
        first = _search(entering, 0, blocks, place - count)
    elif count and place % 1 < leaving[members[int(place)]]:
        first = members[int(place)]
    else:
        return NONE, NONE, NONE, NONE, 0.0
    second, odds, rate = NONE, 1.0, entering[first + 1] - entering[first]
    if swap or pair:
        way, level = rng.random(), rng.random()
        if way < nearby:
            distance = int(blocks ** (level * level))
            second = first + distance if way < nearby / 2 else first - distance
        elif way < (1 + nearby) / 2:
            second = _search(entering, 0, blocks, level * total)
            odds = rate / (entering[second + 1] - entering[second])
        elif firsts[first] < firsts[first + 1]:
            low, high = firsts[first], firsts[first + 1]
            mine = affinities[high] - affinities[low]
            second = partners[_search(affinities, low, high, affinities[low] + level * mine)]
            odds = mine / (affinities[firsts[second + 1]] - affinities[firsts[second]])
        if not 0 <= second < blocks or second == first:
            return NONE, NONE, NONE, NONE, 0.0
    if swap:
        return first, NONE, second, NONE, odds * leaving[second] / leaving[first]
    change = 1 + pair  # a pair's second is found in the same way in both directions
    if adding:
        odds = leaving[first] / rate * (count + total) / (count + change + total)
        return NONE, NONE, first, second, odds
    odds = rate / leaving[first] * (count + total) / math.fabs(count - change + total)
    return first, second, NONE, NONE, odds


@step
def _search(cumulative: np.ndarray, low: int, high: int, level: float) -> int:
    """The last place from `low` up to `high` that does not exceed the level."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if cumulative[middle] <= level else (low, middle)
    return low
