"""The order of the factor model's moves, and how much of each a table gets."""

import math
from typing import NamedTuple

import numpy as np

from proxmcmc.gibbs.factors.few_columns import trade_noise
from proxmcmc.gibbs.factors.loadings import draw_factors
from proxmcmc.gibbs.factors.marginal import Patterns
from proxmcmc.gibbs.factors.model import Cells, Residuals, State
from proxmcmc.gibbs.factors.noise import move_noise
from proxmcmc.gibbs.factors.ridges import follow_ridges
from proxmcmc.gibbs.factors.scales import move_scales

_MOST_PATHS = 3
_PATH_BUDGET = 7500  # the cost of the marginal density at which a sweep has one path
_ACCEPTANCE = 0.8
_MOST_ROUNDS = 20
_STEP_BUDGET = 5  # weak factors stepped in a sweep, on average


class Tuning(NamedTuple):
    """What warm-up learns."""

    step_size: float = 0.3  # of the Hamiltonian paths
    weak: float = 1.0  # the mean number of weak factors, which is what a round costs
    noise: float = 0.2  # the cells' typical σ², which decides what is weak


def sweep(
    cells: Cells,
    patterns: Patterns | None,
    state: State,
    tuning: Tuning,
    prune: bool,
    rng: np.random.Generator,
) -> tuple[float, Tuning]:
    """Update everything once. Returns the log-likelihood, and a better tuning for warm-up to adopt.

    Without `patterns` there are no moves for few columns. `prune=False` holds back the rounds that
    remove weak factors, which gives them time to grow.
    """
    step_size, weak, noise = tuning
    if patterns is not None and (paths := _paths(cells, patterns, rng)):
        accepted = trade_noise(cells, patterns, state, paths, step_size, rng)
        step_size *= math.exp(0.05 * (accepted - _ACCEPTANCE * paths))
    size = len(cells.values)
    residuals = Residuals(cells.rows, cells.columns, np.empty(size), np.empty(size))
    draw_factors(cells, state, residuals, rng)
    rounds = _rounds(state, weak) if prune else 0
    stepped = move_scales(state, residuals, cells.reach, size / noise, rounds, rng)
    if rounds:
        weak += (stepped / rounds - weak) / 100
    noise *= float(noise * residuals.weights.sum() / size) ** -0.05
    follow_ridges(state, cells.unit, cells.reach, rng)
    return move_noise(cells, state, residuals, rng), Tuning(step_size, weak, noise)


def _paths(cells: Cells, patterns: Patterns, rng: np.random.Generator) -> int:
    """As many as the budget buys, rounded at random. A long table's dearer sweeps raise it."""
    paths = max(_PATH_BUDGET, len(cells.values)) / patterns.cost
    return min(int(paths + rng.random()), _MOST_PATHS)


def _rounds(state: State, weak: float) -> int:
    """As many as a weak factor's walk needs, but fewer if there is one for most of the time."""
    needed = min(max(min(state.U.shape[1], state.V.shape[1]) // 40, 3), _MOST_ROUNDS)
    return needed if needed * weak <= _STEP_BUDGET else max(int(_STEP_BUDGET / weak), 1)
