"""Which blocks a jump tries to take out and to put in."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.compiling import merged, step

NONE = -1
_SWAPS, _PAIRS = 0.45, 0.05  # their shares of the trials; the rest are of one block
_LEAPS = 0.5  # about twice this many are tried in each sweep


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
    leaps : ndarray
        Rows of blocks, filled up with NONE. Each even row and the next can replace each other at
        once, which takes a chain between modes that no short path joins.
    """

    entering: np.ndarray
    leaving: np.ndarray
    firsts: np.ndarray
    partners: np.ndarray
    affinities: np.ndarray
    nearby: float
    leaps: np.ndarray


@merged
def propose(
    proposals: Proposals,
    members: np.ndarray,
    count: int,
    reference: int,
    picks: np.ndarray,
    rng: Generator,
) -> tuple[int, int, float]:
    """`picks` gets the blocks that leave and then those that enter. Gives the ends of both, and the
    odds of the reverse choice against this one. The caller checks who is in the model."""
    entering, leaving, firsts, partners, affinities, nearby, leaps = proposals
    if len(leaps) and rng.random() < _LEAPS / (entering[-1] + 2):
        row, out, end = int(rng.random() * len(leaps)), 0, 0
        for side in (row, row ^ 1):
            out = end
            for block in leaps[side]:
                picks[end], end = block, end + (block != NONE and block != reference)
        return out, end, 1.0
    kind, total, blocks = rng.random(), entering[-1], len(leaving)
    swap, pair = kind < _SWAPS, kind > 1 - _PAIRS
    place = rng.random() * (count if swap else count + total)
    adding = place >= count and not swap
    if adding:
        first = _search(entering, 0, blocks, place - count)
    elif count and place - int(place) < leaving[members[int(place)]]:
        first = members[int(place)]
    else:
        return 0, 0, 0.0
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
            return 0, 0, 0.0
    picks[0], picks[1] = first, second
    if swap:
        return 1, 2, odds * leaving[second] / leaving[first]
    change = 1 + pair  # a pair's second is found in the same way in both directions
    if adding:
        odds = leaving[first] / rate * (count + total) / (count + change + total)
        return 0, change, odds
    odds = rate / leaving[first] * (count + total) / math.fabs(count - change + total)
    return change, change, odds


@step
def _search(cumulative: np.ndarray, low: int, high: int, level: float) -> int:
    """The last place from `low` up to `high` that does not exceed the level."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if cumulative[middle] <= level else (low, middle)
    return low
