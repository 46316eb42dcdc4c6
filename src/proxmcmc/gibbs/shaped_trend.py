"""A trend whose slope or curvature keeps its sign.

Given its variances the trend is a truncated normal: θ = μ + σ·T·ε, where T is the state-space
model's forward pass. Hamilton's equations for ε are a rotation, and the time at which it meets a
wall is the root of a quadratic (Pakman and Paninski, 2014). Each bounce takes two passes. κ moves
with ε held, which is as good as integrating θ out, for as far as the walls allow.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.algebra import add_multiple, dot
from proxmcmc.gibbs.compiling import inlined, kernel, step, writable
from proxmcmc.gibbs.shrinkage import Shrinkage, draw_noise, draw_spreads, log_scales, penalty_of
from proxmcmc.gibbs.strength import log_weight
from proxmcmc.gibbs.sweeps import (
    ACCEPTED,
    MOVED,
    NOISE,
    PENALTY,
    PROPOSED,
    SCALE,
    State,
    Sweeper,
    Tuning,
    record,
    scale_step,
)
from proxmcmc.gibbs.trend import Series, TrendSweeper, draw_cycle, marginal, residual_squares
from proxmcmc.gibbs.variates import chance
from proxmcmc.model.model import Model
from proxmcmc.model.terms import Constraint

_PROPOSALS, _MOST_BOUNCES = 6, 3000  # in each sweep; a path with more bounces is rejected


class _Path(NamedTuple):
    """`signs` are those of the slope and the curvature, or zero. The rest is scratch space.

    Attributes
    ----------
    spreads : ndarray
        For each slot, the standard deviations that ε is multiplied by, over σ. Its first three
        entries are for the first state, and the others for the jumps.
    white : ndarray
        ε, its velocity, a wall's normal, and zeros.
    slacks : ndarray
        What the mean, and each of those three, add to each place's signed slope and curvature.
    """

    signs: tuple[float, float]
    spreads: np.ndarray
    white: np.ndarray
    slacks: np.ndarray
    trial: np.ndarray


class ShapedTrendSweeper(TrendSweeper):
    """θ ends in the first place's slope and curvature."""

    least_sweeps = 4  # the walls hold κ back now and then, which a short pilot can miss

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        likelihood: Any = model.log_likelihood
        self._signs = float(likelihood.signs[1]), float((*likelihood.signs, 0)[2])
        self.cost *= 15
        self.nuts_cost = 64 * self.cost

    def starts(self) -> list[State]:
        """A draw without the shape, with each derivative moved to its side."""
        head, theta = super().starts()[0]
        (gaps, counts, means, waves), jumps = self._data, self.skipped
        slopes = np.diff(theta[jumps : jumps + len(means)]) / gaps[:-1, 0]
        top = np.r_[0, theta[:jumps].cumsum()]
        highest = np.diff(slopes) / gaps[:-2, 1] if self._order == 2 else slopes
        top += np.median(highest - top)
        if sign := self._signs[self._order - 1]:
            top = sign * (abs(top) + 0.1 * abs(theta[:jumps]).mean())
        rises = top
        if self._order == 2:
            rises = np.r_[0, np.cumsum(top * gaps[:-2, 1])]
            rises += np.median(slopes - rises)
            rises += self._signs[0] * max(1e-3 * np.ptp(rises) - np.min(self._signs[0] * rises), 0)
        trend = np.r_[0, np.cumsum(rises * gaps[:-1, 0])]
        trend += np.average(means - trend, weights=counts)
        first = rises[0], top[0] * (self._order == 2)
        return [State(head, np.r_[np.diff(top), trend, np.zeros(len(waves)), first])]

    def run(self, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator) -> None:
        size = self.skipped + 3
        scratch: Any = (2, size), (4, size), (4, 2 * len(self._data[0])), len(state.theta)
        path = _Path(self._signs, *map(np.zeros, scratch))
        _run(self._series(), path, writable(self._prior), tuning, state, out, sweeps, rng)


def trend_sweeper(model: Model) -> Sweeper | None:
    """A sign of the jumps themselves would take a bounce for every other place."""
    likelihood: Any = model.log_likelihood
    if likelihood.jump_sign or any(isinstance(term, Constraint) for term in model.priors):
        return None
    return ShapedTrendSweeper(model) if any(likelihood.signs) else TrendSweeper(model)


@kernel
def _run(
    series: Series,
    path: _Path,
    prior: Shrinkage,
    tuning: Tuning,
    state: State,
    out: State,
    sweeps: int,
    rng: Generator,
) -> None:
    rows = prior.freedom + series.factors.shape[1]
    for row in range(len(out.head)):
        for _ in range(sweeps):
            if len(series.waves):
                draw_cycle(series, state.theta, math.exp(state.head[NOISE] / 2), rng)
            draw_spreads(prior, tuning.stand_in, state, series.spreads, rng)
            _draw_theta(series, path, prior, tuning, state, rng)
            draw_noise(prior.noise, state.head, rows, residual_squares(series, state.theta), rng)
        record(prior.alpha, state, out, row, rng)


@inlined
def _draw_theta(
    series: Series, path: _Path, prior: Shrinkage, tuning: Tuning, state: State, rng: Generator
) -> None:
    """Steps of κ, and then one path. Each is tested with the weight h / g too."""
    (head, theta), slot, moved = state, np.int64(0), 0.0
    fixed = prior.noise, tuning.stand_in, float(prior.ends[-1]), prior.freedom
    noise, sigma, height = head[NOISE], math.exp(head[NOISE] / 2), 0.0
    for i in range(len(theta)):
        path.trial[i] = theta[i]
    for turn in range(_PROPOSALS + 2):  # the first only factorises
        scale, own, allowed = head[SCALE], slot, True
        if 0 < turn <= _PROPOSALS:
            scale, own = scale + scale_step(tuning, rng), 1 - slot
        if turn <= _PROPOSALS:
            volume, squares = marginal(series, math.exp(scale), own)
            trial = log_scales(noise, (*fixed, scale, squares)) - volume / 2
            _note_spreads(series, own, path.spreads[own])
        else:
            trial, allowed = height, _fly(series, path, slot, sigma, rng)
        if not turn:
            height = trial
            _whiten(series, slot, path.spreads[slot], theta, sigma, path.white[0])
            continue
        _forward(series, path, own, path.white[0], sigma, 1.0, path.slacks[0])
        penalty, odds = penalty_of(prior, path.trial), 0.0
        for slack in path.slacks[0]:
            allowed &= slack >= 0
        if allowed:
            gain = log_weight(prior.alpha, tuning.stand_in, penalty) + trial - height
            odds = chance(gain - log_weight(prior.alpha, tuning.stand_in, head[PENALTY]))
        moved += odds * (turn <= _PROPOSALS) / _PROPOSALS
        head[MOVED], head[ACCEPTED], head[PROPOSED] = moved, odds, penalty
        if rng.random() < odds:
            head[PENALTY], head[SCALE], slot, height = penalty, scale, own, trial
            for i in range(len(theta)):
                theta[i] = path.trial[i]


@step
def _fly(series: Series, path: _Path, slot: int, sigma: float, rng: Generator) -> bool:
    """Move ε along a path, and say whether that was finished. Time is measured by the tangent of
    half the angle. Some paths are short, for a start from which a long one would never finish."""
    (position, velocity, normal), (mean, here, rates, push) = path.white[:3], path.slacks
    for i in range(len(velocity)):
        velocity[i] = rng.standard_normal()
    _forward(series, path, slot, path.white[3], sigma, 1.0, mean)
    _forward(series, path, slot, position, sigma, 0.0, here)
    _forward(series, path, slot, velocity, sigma, 0.0, rates)
    left = 0.5 + 0.5 * rng.random() if rng.random() < 0.9 else 1e-3 ** rng.random()
    for _ in range(_MOST_BOUNCES):
        wait, wall = left, -1
        for j in range(len(mean)):
            # The slack is zero where far·t² + 2·rate·t + near = 0.
            near, far = max(mean[j] + here[j], 0.0), mean[j] - here[j]
            square = rates[j] * rates[j] - near * far
            if square > 0 and (rates[j] < 0 or far < 0):
                root = math.sqrt(square)
                time = near / (root - rates[j]) if rates[j] < 0 else (root + rates[j]) / -far
                if time < wait:
                    wait, wall = time, j
        cos, sin = (1 - wait * wait) / (1 + wait * wait), 2 * wait / (1 + wait * wait)
        _rotate(position, velocity, cos, sin)
        if wall < 0:
            return True
        _rotate(here, rates, cos, sin)
        left = (left - wait) / (1 + left * wait)
        _normal(series, slot, path.spreads[slot], wall, normal)
        _forward(series, path, slot, normal, sigma, 0.0, push)
        change = -2 * dot(normal, velocity, len(normal)) / dot(normal, normal, len(normal))
        add_multiple(velocity, change, normal, len(normal))
        add_multiple(rates, change, push, len(push))
    return False


@step
def _rotate(x: np.ndarray, v: np.ndarray, cos: float, sin: float) -> None:
    for i in range(len(x)):
        x[i], v[i] = cos * x[i] + sin * v[i], cos * v[i] - sin * x[i]


@step
def _note_spreads(series: Series, slot: int, out: np.ndarray) -> None:
    for k in range(series.factors.shape[1]):
        out[k] = 1 / math.sqrt(series.factors[slot, k, 4])
    for i in range(series.pivots.shape[1]):
        out[3 + i] = 1 / math.sqrt(series.pivots[slot, i, 4])


@step
def _forward(
    series: Series,
    path: _Path,
    slot: int,
    white: np.ndarray,
    sigma: float,
    mean: float,
    slacks: np.ndarray,
) -> None:
    """`trial` ← mean·μ + σ·T·white. A place that has no such derivative gets a slack of zero."""
    gaps, first, pivots = series.gaps, series.factors[slot], series.pivots[slot]
    spreads, theta, jumps, bend = path.spreads[slot], path.trial, len(pivots), 0.0
    curved, size = len(first) == 3, len(gaps)
    if curved:
        bend = mean * first[2, 3] + sigma * spreads[2] * white[2]
    slope = mean * first[1, 3] + sigma * spreads[1] * white[1] - first[1, 2] * bend
    level = mean * first[0, 3] + sigma * spreads[0] * white[0] - first[0, 1] * slope
    level -= first[0, 2] * bend
    theta[-2], theta[-1] = slope, bend
    for i in range(size):
        theta[jumps + i] = level
        slacks[i] = path.signs[0] * slope * (i < size - 1)
        slacks[size + i] = path.signs[1] * bend * (i < size - 2)
        level, slope = level + gaps[i, 0] * slope, slope + gaps[i, 1] * bend
        if i < jumps:
            jump = mean * pivots[i, 3] + sigma * spreads[3 + i] * white[3 + i]
            theta[i] = jump = (
                jump - pivots[i, 2] * bend - pivots[i, 1] * slope - pivots[i, 0] * level
            )
            slope, bend = (slope, bend + jump) if curved else (slope + jump, bend)


@step
def _whiten(
    series: Series, slot: int, spreads: np.ndarray, theta: np.ndarray, sigma: float, out: np.ndarray
) -> None:
    """The inverse of `_forward`."""
    gaps, first, pivots = series.gaps, series.factors[slot], series.pivots[slot]
    level, slope, bend = theta[len(pivots)], theta[-2], theta[-1]
    for k in range(len(first)):
        known = first[k, 0] * level + first[k, 1] * slope + first[k, 2] * bend
        out[k] = (known - first[k, 3]) / (sigma * spreads[k])
    for i in range(len(pivots)):
        level, slope = level + gaps[i, 0] * slope, slope + gaps[i, 1] * bend
        known = pivots[i, 0] * level + pivots[i, 1] * slope + pivots[i, 2] * bend
        out[3 + i] = (theta[i] + known - pivots[i, 3]) / (sigma * spreads[3 + i])
        slope, bend = (slope, bend + theta[i]) if len(first) == 3 else (slope + theta[i], bend)


@step
def _normal(series: Series, slot: int, spreads: np.ndarray, wall: int, out: np.ndarray) -> None:
    """The gradient of one slack by ε, up to a factor: `_forward`, transposed."""
    gaps, first, pivots = series.gaps, series.factors[slot], series.pivots[slot]
    level, slope, bend = 0.0, 1.0 * (wall < len(gaps)), 1.0 * (wall >= len(gaps))
    for i in range(len(out)):
        out[i] = 0.0
    for i in range(wall % len(gaps) - 1, -1, -1):
        if i < len(pivots):
            jump = bend if len(first) == 3 else slope
            out[3 + i] = spreads[3 + i] * jump
            level, slope = level - pivots[i, 0] * jump, slope - pivots[i, 1] * jump
            bend -= pivots[i, 2] * jump
        slope, bend = slope + gaps[i, 0] * level, bend + gaps[i, 1] * slope
    slope -= first[0, 1] * level
    out[0], out[1] = spreads[0] * level, spreads[1] * slope
    out[2] = spreads[2] * (bend - first[0, 2] * level - first[1, 2] * slope)
