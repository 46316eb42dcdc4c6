"""Short runs before the chains: for the columns' units, and for where to start."""

import copy
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from proxmcmc._core.cores import available_cores
from proxmcmc.gibbs.factors.marginal import Patterns, find_patterns
from proxmcmc.gibbs.factors.model import Cells, State, first_state, observed_cells
from proxmcmc.gibbs.factors.sweep import Tuning, sweep

_FEW_COLUMNS = 20
_SWEEPS, _UNPRUNED = 300, 100
_SCOUTS = 16
_DECISIVE = 3.0  # standard deviations of the log-likelihood within a mode


class Pilot(NamedTuple):
    """
    Attributes
    ----------
    power : float
        How far the columns' spreads reflect their units, from 0 (not at all) to 1. A unit scales a
        column's noise as well, and a strong signal does not, so this is b. Dividing by spreads that
        are only signal would spoil the shrinkage of the loadings.
    capped : bool
        The table would take more factors than it may have.
    """

    power: float
    capped: bool


def run_pilot(table: np.ndarray, rank: int, rng: np.random.Generator) -> Pilot:
    cells, tuning, powers, full = observed_cells(table, 1.0), Tuning(), [], []
    patterns, state = patterns_of(cells, len(table)), first_state(cells, len(table), rank, rng)
    for index in range(_SWEEPS):
        _, tuning = sweep(cells, patterns, state, tuning, index > _UNPRUNED, rng)
        powers.append(1 - state.pooling[1])
        full.append(state.scales.all())
    half = _SWEEPS // 2
    capped = rank < min(table.shape) - 1 and all(full[half:])
    return Pilot(float(np.clip(np.mean(powers[half:]), 0, 1)), capped)


def patterns_of(cells: Cells, n: int) -> Patterns | None:
    return find_patterns(cells, n) if len(cells.counts) <= _FEW_COLUMNS else None


def best_starts(
    cells: Cells, n: int, rank: int, count: int, rng: np.random.Generator
) -> list[State]:
    """With too few factors, each choice of what to leave unexplained is a mode that no sweep
    leaves, and the one that most random starts reach need not be the best. So many scouts set out,
    and the starts are spread over all that are not decisively worse than the best, for R-hat to
    compare."""
    with ThreadPoolExecutor(available_cores()) as pool:
        scouts = pool.map(partial(_scout, cells, n, rank), rng.spawn(_SCOUTS))
        found = sorted(scouts, key=lambda scout: -scout[0])
    spread = np.sqrt(len(cells.counts) * (rank + 2) / 2)
    good = [state for height, state in found if height >= found[0][0] - _DECISIVE * spread]
    return [copy.deepcopy(good[at]) for at in np.linspace(0, len(good) - 1, count).astype(int)]


def _scout(cells: Cells, n: int, rank: int, rng: np.random.Generator) -> tuple[float, State]:
    state, tuning, heights = first_state(cells, n, rank, rng), Tuning(), []
    for index in range(_SWEEPS):
        _, tuning = sweep(cells, None, state, tuning, False, rng)
        if index >= _SWEEPS - 50 and index % 10 == 0:
            heights.append(log_likelihood(cells, state))
    return float(np.mean(heights)), state


def log_likelihood(cells: Cells, state: State) -> float:
    """Up to a constant, and with the rows' factors integrated out. Given those, a mode in which
    some column has almost no noise would look far better than it is."""
    loadings, weights = state.V * state.scales[:, None], np.exp(-state.log_noise)[cells.columns]
    means, loadings = loadings[0] + state.level * cells.unit, loadings[1:].T
    residuals, rank = cells.values - means[cells.columns], loadings.shape[1]
    places, shape = (cells.rows, cells.columns), (state.U.shape[1], len(means))
    squares = (loadings[:, :, None] * loadings[:, None]).reshape(len(means), -1)
    precisions = scipy.sparse.csr_array((weights, places), shape) @ squares
    precisions = precisions.reshape(-1, rank, rank) + np.eye(rank)
    pulls = scipy.sparse.csr_array((weights * residuals, places), shape) @ loadings
    explained = np.sum(pulls * np.linalg.solve(precisions, pulls[..., None])[..., 0])
    volume = np.linalg.slogdet(precisions)[1].sum() - np.log(weights).sum()
    return float(explained - weights @ residuals**2 - volume) / 2
