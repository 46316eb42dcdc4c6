"""Small sets, of which nearly every draw holds at least one member. No two overlap.

Each function takes a sparse table with a row for each draw.
"""

from typing import Any

import numpy as np
import scipy

_LEAST_GAIN = (
    0.002  # a share of the draws; sets filled up with rarer members would be fitted to them
)
_MOST_FAILURES = 40
_MOST_DRAWS = 4000  # for stretches


def substitutes(table: Any, level: float, ends: np.ndarray | None = None) -> list[np.ndarray]:
    """From the most probable column down, a set grows by the columns that come in when its members
    are out. Columns that are independent of each other do not make a set. If they are edges, with
    these `ends`, all share a node with the first."""
    count, totals = table.shape[0], np.diff(table.indptr)
    least = max(_LEAST_GAIN * count, 2)
    columns = np.argsort(-totals, kind="stable")[: np.sum(totals >= least)]
    marks, totals = 1.0 * scipy.sparse.csr_array(table[:, columns].T != 0), totals[columns]
    free, sets, failures = np.ones(len(columns), bool), [], 0
    for seed in range(len(columns)):
        if not free[seed]:
            continue
        near, rows = np.arange(len(columns)), marks
        if ends is not None:
            near = np.flatnonzero(np.isin(ends[:, columns], ends[:, columns[seed]]).any(axis=0))
            rows = marks[near]
        members, missed = [seed], np.ones(count)
        while True:
            missed[marks.indices[marks.indptr[members[-1]] : marks.indptr[members[-1] + 1]]] = 0
            if (left := missed.sum()) <= (1 - level) * count:
                sets.append(columns[sorted(members)])
                free[members] = False
                break
            gains = rows @ missed
            by_chance = (totals[near] - gains) * left / (count - left)
            merits = np.where(
                free[near] & (gains >= least) & (gains > 2 * by_chance), gains - by_chance, 0
            )
            if not merits.any():
                failures += 1
                break
            members.append(int(near[merits.argmax()]))
        if failures > _MOST_FAILURES:
            break
    return sorted(sets, key=len)


def stretches(table: Any, level: float) -> list[np.ndarray]:
    """Of neighbouring columns. The shortest are taken first, and they are returned in order."""
    rows = scipy.sparse.csr_array(table)[:: -(-table.shape[0] // _MOST_DRAWS)].sorted_indices()
    (count, size), starts = rows.shape, np.unique(rows.indices)
    origins = size * np.arange(count)
    keys = np.r_[np.repeat(origins, np.diff(rows.indptr)) + rows.indices, 2 * size * count]
    ends, rank = np.zeros(len(starts), int), int(np.ceil(level * count)) - 1
    for at in range(0, len(starts), 256):
        following = keys[np.searchsorted(keys, origins[:, None] + starts[at : at + 256])]
        ends[at : at + 256] = np.partition(following - origins[:, None], rank, axis=0)[rank]
    taken, sets = np.zeros(size, bool), []
    for index in np.argsort(ends - starts, kind="stable"):
        start, end = starts[index], ends[index] + 1
        if end <= size and not taken[start:end].any():
            taken[start:end] = True
            sets.append(np.arange(start, end))
    return sorted(sets, key=min)
