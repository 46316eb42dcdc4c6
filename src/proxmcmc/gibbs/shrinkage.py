"""One sweep of any linear model with normal noise, under the penalty Σ w_g·‖θ_g‖.

Given ρ, group g is normal with variance ψ_g / (ρ·w_g)², where ψ_g ~ Gamma((size + 1) / 2, rate ½).
Given θ, its common scale 1/ρ is pinned down, and so is σ² if θ can interpolate. So both move with θ
integrated out, and ψ held: in terms of κ = 1 / (ρ·σ)² the data are N(0, σ²·K(κ)).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.gibbs.curves import Curve, log_density
from proxmcmc.gibbs.strength import StandIn, draw_strength, log_strength_prior, log_weight
from proxmcmc.gibbs.sweeps import (
    ACCEPTED,
    FIT,
    MOVED,
    NOISE,
    PENALTY,
    PROPOSED,
    SCALE,
    State,
    Tuning,
    scale_step,
)
from proxmcmc.gibbs.variates import chance, local_variance, slice_step, stride


class Shrinkage(NamedTuple):
    """The priors. The penalised entries of θ come first, a group at a time.

    Attributes
    ----------
    ends, weights
        Where each group ends, and its weight.
    alpha, noise
        The curves of h and of σ²'s prior.
    freedom
        The rows, less the directions that have a flat prior. Zero if σ² is fixed at 1.
    equations
        How many of them θ obeys. Each is a further row, with no noise.
    proposals
        For κ, in each sweep.
    """

    ends: np.ndarray
    weights: np.ndarray
    alpha: Curve
    noise: Curve
    freedom: float
    equations: int
    proposals: int


@step
def draw_spreads(
    prior: Shrinkage, stand_in: StandIn, state: State, spreads: np.ndarray, rng: Generator
) -> None:
    """ρ given θ, which sets κ; then each entry's √ψ / w given both."""
    head, theta = state
    head[PENALTY] = penalty_of(prior, theta)
    rho, start = draw_strength(stand_in, head[PENALTY], rng), np.int64(0)
    head[SCALE] = -2 * math.log(rho) - head[NOISE]
    for group in range(len(prior.ends)):
        end, weight = prior.ends[group], prior.weights[group]
        spread = math.sqrt(local_variance(rho * weight * _length(theta, start, end), rng)) / weight
        for i in range(start, end):
            spreads[i] = spread
        start = end


@step
def draw_theta(
    marginal: Callable[..., tuple[float, float]],
    conditional: Callable[..., None],
    system: Any,
    prior: Shrinkage,
    tuning: Tuning,
    state: State,
    rng: Generator,
) -> None:
    """Move κ and σ² with θ integrated out, draw θ given them, and accept all three by the weight
    h / g. That test needs the moves to be reversible together, so they form a palindrome.

    `marginal(system, κ, slot)` gives log det K and yᵀK⁻¹y, and leaves its factor in slot 0 or 1.
    From that, `conditional(system, κ, σ, slot, theta, rng)` draws θ.
    """
    head, theta = state
    scale, noise, slot, moved = head[SCALE], head[NOISE], np.int64(0), 0.0
    volume, squares = marginal(system, math.exp(scale), slot)
    if not volume < math.inf:
        head[MOVED] = head[ACCEPTED] = 0
        return
    width = 3 / math.sqrt(prior.freedom + 1)
    fixed = prior.noise, tuning.stand_in, float(prior.ends[-1]), prior.freedom + prior.equations
    for turn in range(prior.proposals + 1):
        given = (*fixed, scale, squares)
        if prior.freedom:
            noise = slice_step(log_scales, given, noise, width, rng)
        if turn == prior.proposals:
            break
        new_scale = scale + scale_step(tuning, rng)
        new_volume, new_squares = marginal(system, math.exp(new_scale), 1 - slot)
        new_noise = noise + math.log(new_squares / squares) if prior.freedom else noise
        gain = log_scales(new_noise, (*fixed, new_scale, new_squares))
        odds = chance(gain - log_scales(noise, given) - (new_volume - volume) / 2)
        moved += odds / prior.proposals
        if rng.random() < odds:
            scale, noise, slot = new_scale, new_noise, 1 - slot
            volume, squares = new_volume, new_squares
    trial = np.empty(len(theta))
    conditional(system, math.exp(scale), math.exp(noise / 2), slot, trial, rng)
    penalty = penalty_of(prior, trial)
    gain = log_weight(prior.alpha, tuning.stand_in, penalty)
    odds = chance(gain - log_weight(prior.alpha, tuning.stand_in, head[PENALTY]))
    head[MOVED], head[ACCEPTED], head[PROPOSED] = moved, odds, penalty
    if rng.random() < odds:
        head[PENALTY], head[SCALE], head[NOISE] = penalty, scale, noise
        for i in range(len(theta)):
            theta[i] = trial[i]


@step
def draw_noise(prior: Curve, head: np.ndarray, rows: float, squares: float, rng: Generator) -> None:
    """A step of σ² given θ, which leaves this sum of `squares` in so many `rows`. A prior that pins
    ρ allows no other."""
    noise = head[NOISE]
    trial = noise + 3.3 / math.sqrt(rows + 1) * stride(rng)
    head[FIT], fit = (
        _log_noise(prior, noise, rows, squares),
        _log_noise(prior, trial, rows, squares),
    )
    if rng.random() < chance(fit - head[FIT]):
        head[NOISE], head[FIT] = trial, fit


@inlined
def _log_noise(prior: Curve, noise: float, rows: float, squares: float) -> float:
    return log_density(prior, noise) - (rows * noise + squares * math.exp(-noise)) / 2


@step
def log_scales(noise: float, given: tuple[Curve, StandIn, float, float, float, float]) -> float:
    """The density of log σ² and log κ, but for det K. In d entries, exp(−ρ·s) is ρ⁻ᵈ times a
    normalised mixture."""
    prior, stand_in, entries, rows, scale, squares = given
    log_rho = -(scale + noise) / 2
    strength = log_strength_prior(stand_in, log_rho) - entries * log_rho
    return strength + _log_noise(prior, noise, rows, squares)


@step
def penalty_of(prior: Shrinkage, theta: np.ndarray) -> float:
    total, start = 0.0, np.int64(0)
    for group in range(len(prior.ends)):
        total += prior.weights[group] * _length(theta, start, prior.ends[group])
        start = prior.ends[group]
    return total


@step
def _length(theta: np.ndarray, start: int, end: int) -> float:
    squares = 0.0
    for i in range(start, end):
        squares += theta[i] * theta[i]
    return math.sqrt(squares)
