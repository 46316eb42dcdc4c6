"""The probability that each block is not zero.

Where `chances` apply, their mean is far less noisy than a count of the draws. All columns get them
for a few draws, and the doubtful ones for every draw.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from proxmcmc.gibbs.selection.chances import chances
from proxmcmc.gibbs.selection.problem import Problem, State, shares_of_blocks
from proxmcmc.model.selection.regression import Columns, SparseRegression

_THINNING = 32  # of the draws that all columns get
_LEAST, _MOST, _NOTABLE = 24, 512, 0.002  # columns that get all draws, and their probability
_MOST_CHOSEN = 50  # with more in each draw, the chances would take longer than the sampling


def probabilities(
    model: SparseRegression, problem: Problem, draws: State, table: Any
) -> np.ndarray:
    """`draws` has a row for each of the sparse `table`'s."""
    count, size = table.shape
    shares = shares_of_blocks(model, table)
    single = isinstance(model.candidates, Columns) and len(shares) == size and not model.zero_sum
    if not (model.family.conjugate and single) or table.nnz > _MOST_CHOSEN * count:
        return shares

    def total(rows: slice, columns: np.ndarray) -> np.ndarray:
        some = State(*(part[rows] for part in draws)), table[rows]
        return np.concatenate([x.sum(axis=0) for x in chances(model, problem, *some, columns)])

    def mean(step: int, columns: np.ndarray) -> np.ndarray:
        """In two halves side by side, whatever the cores, so that a seed gives one result."""
        halves = [slice(0, count // 2, step), slice(count // 2, count, step)][count < 2 :]
        with ThreadPoolExecutor(2) as pool:
            sums = sum(pool.map(total, halves, [columns] * len(halves)))
        return np.asarray(sums) / sum(len(range(count)[half]) for half in halves)

    found = mean(max(min(_THINNING, count // 64), 1), np.arange(size))
    doubt = np.where(np.minimum(found, shares) > 1 - 1e-6, 0, np.maximum(found, shares))
    closer = np.argsort(-doubt)[: np.clip(np.sum(doubt > _NOTABLE), _LEAST, _MOST)]
    precise = mean(1, closer)
    # The rare columns share most of their error, which is that of the few draws' α and σ².
    rare = (doubt[closer] < 10 * _NOTABLE) & (doubt[closer] > 0) & (found[closer] > 0)
    common = np.median(precise[rare] / found[closer][rare]) if rare.sum() >= _LEAST / 2 else 1.0
    found = np.where(doubt > 0, np.where(shares > _NOTABLE, shares, common * found), found)
    found[closer] = precise
    return np.clip(found, 0, 1)
