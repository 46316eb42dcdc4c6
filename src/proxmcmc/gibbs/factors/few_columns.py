"""Moves of the loadings, the noise and the rank, with the rows' factors integrated out.

With few columns, a factor that only one or two of them use looks just like their noise. Given the
rows' factors the two cannot be traded, so Gibbs steps creep along that ridge. Without them a
Hamiltonian path crosses it at once, and a whole factor can be taken from the noise or given to it.
"""

import math

import numpy as np

from proxmcmc.gibbs.compiling import kernel, step
from proxmcmc.gibbs.factors.loops import count_factors, draw_spread
from proxmcmc.gibbs.factors.marginal import Marginal, Patterns, given_means, log_density
from proxmcmc.gibbs.factors.model import Cells, State
from proxmcmc.gibbs.factors.noise import draw_pooling

_LEAPS = 24
_JUMPS = 8  # after each path; each costs as much as a leap
_ENTRY = 0.3  # a newborn's typical scale
_DIVERGENCE = 1000.0  # a path whose log-density ranges this widely is given up


def trade_noise(
    cells: Cells,
    patterns: Patterns,
    state: State,
    moves: int,
    step_size: float,
    rng: np.random.Generator,
) -> int:
    """Returns how many of the paths were accepted. U is left stale, and must be drawn next."""
    scales = state.scales[:, None]
    x = state.V * scales
    x[0] = state.log_noise
    model, work = given_means(patterns, cells, state), np.empty((4, *x.shape))
    accepted: int = _move(model, x, work, cells.counts, moves, step_size, rng)
    np.divide(x[1:], scales[1:], out=state.V[1:], where=scales[1:] > 0)
    state.log_noise[:] = x[0]
    return accepted


@kernel
def _move(
    model: Marginal,
    x: np.ndarray,
    work: np.ndarray,
    counts: np.ndarray,
    moves: int,
    step_size: float,
    rng: np.random.Generator,
) -> int:
    """Each move is a path, some births and deaths, and then the priors' parameters given x."""
    scales, accepted = model.scales, 0
    for _ in range(moves):
        # Short steps now and then let a chain out of the narrow places.
        height, moved = _travel(model, x, work, counts, step_size * (0.2 + rng.random()), rng)
        accepted += moved
        for _ in range(_JUMPS):
            height = _jump(model, x, height, work[0], work[1], rng)
        for k in range(1, len(scales)):
            if scales[k] > 0:
                squares = 0.0
                for j in range(x.shape[1]):
                    squares += x[k, j] * x[k, j]
                scales[k] = draw_spread(squares, x.shape[1], scales[k], 1.0, rng)
        draw_pooling(x[0], model.pooling, model.trend, rng)
    return accepted


@step
def _travel(
    model: Marginal,
    x: np.ndarray,
    work: np.ndarray,
    counts: np.ndarray,
    size: float,
    rng: np.random.Generator,
) -> tuple[float, bool]:
    """A Hamiltonian path. Returns the log-density where x is left, and whether it moved."""
    new, gradient, momentum, steps = work[0], work[1], work[2], work[3]
    gain = 0.0
    for k in range(len(x)):
        # A cell says less about its column's noise than about its loadings.
        width, share = (model.scales[k], 1.0) if k else (model.pooling[2], 0.1)
        for j in range(x.shape[1]):
            steps[k, j] = size * width / math.sqrt(1 + width * width * share * counts[j])
            new[k, j], momentum[k, j] = x[k, j], rng.standard_normal()
            gain += momentum[k, j] * momentum[k, j] / 2
    start = height = lowest = highest = 0.0
    for leap in range(_LEAPS + 1):
        height = log_density(model, new, gradient)
        if leap == 0:
            start = lowest = highest = height
        if not highest - _DIVERGENCE < height < lowest + _DIVERGENCE:
            return start, False
        lowest = height if height < lowest else lowest
        highest = height if height > highest else highest
        kick = 1.0 if 0 < leap < _LEAPS else 0.5
        for k in range(len(x)):
            for j in range(x.shape[1]):
                momentum[k, j] += kick * steps[k, j] * gradient[k, j]
                if leap < _LEAPS:
                    new[k, j] += steps[k, j] * momentum[k, j]
                else:
                    gain -= momentum[k, j] * momentum[k, j] / 2
    if not math.log(rng.random()) < gain + height - start:
        return start, False
    _copy(new, x)
    return height, True


@step
def _jump(
    model: Marginal,
    x: np.ndarray,
    height: float,
    new: np.ndarray,
    gradient: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Switch a random factor on or off, with each column's variance σⱼ² + Σₖ Wₖⱼ² held fixed.
    Returns the log-density where x is left.

    A newborn has s ~ |N(0, entry²)|, and W from its prior given s. The prior odds on a factor in
    a given place are (others + 1)/(places − others). The Jacobian is Πⱼ σⱼ²/σⱼ²′.
    """
    scales, places = model.scales, len(x) - 1
    k = 1 + int(rng.random() * places)
    old = scales[k]
    born, others = old == 0, count_factors(scales, np.inf) - (old > 0)
    scale, sign = (abs(_ENTRY * rng.standard_normal()), 1.0) if born else (old, -1.0)
    odds = math.log(_ENTRY * (others + 1) / (places - others))
    odds += scale * scale * (1 / (_ENTRY * _ENTRY) - 1) / 2
    _copy(x, new)
    jacobian = 0.0
    for j in range(x.shape[1]):
        loading = scale * rng.standard_normal() if born else x[k, j]
        noise = math.exp(x[0, j]) - sign * loading * loading
        if not noise > 0:
            return height
        new[0, j], new[k, j] = math.log(noise), loading if born else 0.0
        jacobian += x[0, j] - new[0, j]
        odds += loading * loading / (2 * scale * scale)  # the proposal cancels W's prior
    scales[k] = scale if born else 0.0
    new_height = log_density(model, new, gradient)
    if math.log(rng.random()) < new_height - height + jacobian + sign * odds:
        _copy(new, x)
        return new_height
    scales[k] = old
    return height


@step
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(source)):
        for j in range(source.shape[1]):
            target[k, j] = source[k, j]
