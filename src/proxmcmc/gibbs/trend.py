"""Trend filtering, as a state-space model.

The state at a place is the trend and its divided differences up to the order, and the jumps enter
the last of them. A backward pass integrates the jumps out, one at a time, and a forward pass draws
them. The passes keep a triangular factor, updated by Gentleman's rotations, and never form the
trend's banded precision matrix, whose condition number grows as the length to the sixth power.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.random import Generator

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.compiling import kernel, step, writable
from proxmcmc.gibbs.curves import tabulate
from proxmcmc.gibbs.shrinkage import Shrinkage, draw_noise, draw_spreads, draw_theta
from proxmcmc.gibbs.strength import Strength
from proxmcmc.gibbs.sweeps import NOISE, State, Sweeper, Tuning, first_state, record
from proxmcmc.model.model import Model
from proxmcmc.model.terms import Epigraph, Prior


class Series(NamedTuple):
    """From one place to the next, entry j of the state grows by gaps[:, j] times entry j + 1. θ
    holds the jumps, then the trend, then the coefficients of the `waves`. `means` are those `seen`
    less that cycle, which is drawn in turn with the rest.

    Attributes
    ----------
    factors : ndarray of shape (2, order + 1, 5)
        For each slot, what the data say of the first state. A row (u₀, u₁, u₂, z, d) stands for
        the square d·(u·state − z)² / σ², and row j has uⱼ = 1 with zeros before it.
    pivots : ndarray of shape (2, jumps, 5)
        The same for each jump given the state before it, with the jump added in the bracket.
    """

    gaps: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    within: float
    seen: np.ndarray
    waves: np.ndarray
    spreads: np.ndarray
    factors: np.ndarray
    pivots: np.ndarray


class TrendSweeper(Sweeper):
    def __init__(self, model: Model) -> None:
        likelihood: Any = model.log_likelihood
        noise, epigraph = cast(tuple[Prior, Epigraph], model._terms())
        size, self._order = len(likelihood.means), len(likelihood.gaps)
        gaps = np.zeros((size, 2))
        for j, own in enumerate(likelihood.gaps):
            gaps[: len(own), j] = own
        self._data = gaps, likelihood.roots**2, likelihood.means, likelihood.waves
        self._within = float(likelihood.within)
        self.skipped = jumps = size - self._order - 1
        self.strength = Strength(epigraph, jumps)
        self.noise = tabulate(noise.distribution)
        curves = self.strength.curve, self.noise
        ends = np.arange(1, jumps + 1)
        self._prior = Shrinkage(ends, np.ones(jumps), *curves, likelihood.count, 0, 2)
        self._least_squares = 0.02 * likelihood.noise
        self.cost, self.nuts_cost = (
            4e-6 + (1.5e-7 + 1e-9 * len(likelihood.waves)) * size,
            2e-8 * size**2,
        )

    def starts(self) -> list[State]:
        """A draw at each peak of the marginal likelihood that equal variances would give."""
        series, count, rng = self._series(), self._prior.freedom, np.random.default_rng(0)
        finest = 2 * self._order * math.log(len(series.means))
        kappas = np.exp(np.arange(-2 * math.log(count) - 4, finest + 20, 1.0))
        theta = np.zeros(self.skipped + len(series.means) + len(series.waves))
        volumes, squares = np.transpose([_try(series, x, 0.0, theta, rng) for x in kappas])
        noises = (squares + self._least_squares) / count
        heights = -(volumes + count * np.log(noises)) / 2
        rises = np.diff(heights, prepend=-np.inf, append=-np.inf)
        peaks = np.flatnonzero((rises[:-1] > 0) & (rises[1:] <= 0))
        starts = []
        for peak in peaks[np.argsort(-heights[peaks])][:3]:
            if heights[peak] > heights.max() - 20 - 0.05 * count:
                _try(series, kappas[peak], math.sqrt(noises[peak]), theta, rng)
                starts.append(first_state(theta, noises[peak]))
        return starts

    def shrunken(self, state: State, factor: float) -> State:
        return State(state.head.copy(), factor * state.theta)

    def run(self, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator) -> None:
        _run(self._series(), writable(self._prior), tuning, state, out, sweeps, rng)

    def values(self, draws: State) -> Values:
        ends = len(self._data[0]) + np.array([0, len(self._data[3])])
        trend, cycle, _ = np.split(draws.theta, ends, axis=-1)
        return {"trend": trend, "cycle": cycle, "sigma2": np.exp(draws.head[..., NOISE])}

    def _series(self) -> Series:
        scratch = np.zeros((2, self._order + 1, 5)), np.zeros((2, self.skipped, 5))
        gaps, counts, means, waves = writable(self._data)
        data = gaps, counts, means.copy(), self._within, means, waves
        return Series(*data, np.ones(self.skipped), *scratch)


# A row is a tuple, so that it stays in registers.
_Row = tuple[float, float, float, float, float]


@step
def _rotate(pivot: _Row, row: _Row, lead: float) -> tuple[_Row, _Row]:
    """The same sum of two squares, with an unknown taken out of the second. It has the coefficient
    1 in `pivot`, and `lead` in `row`."""
    weight = pivot[4] + row[4] * lead * lead
    if not weight > 0:
        return pivot, row
    inverse = 1 / weight
    c, s = pivot[4] * inverse, row[4] * lead * inverse
    (p0, p1, p2, p3, _), (r0, r1, r2, r3, _) = pivot, row
    merged = c * p0 + s * r0, c * p1 + s * r1, c * p2 + s * r2, c * p3 + s * r3, weight
    return merged, (r0 - lead * p0, r1 - lead * p1, r2 - lead * p2, r3 - lead * p3, c * row[4])


@step
def marginal(series: Series, kappa: float, slot: int) -> tuple[float, float]:
    gaps, counts, means, squares, _, _, spreads, factors, pivots = series
    order, volume, product = factors.shape[1] - 1, 0.0, 1.0
    level, slope, bend = (
        (1.0, 0.0, 0.0, 0.0, 0.0),
        (0.0, 1.0, 0.0, 0.0, 0.0),
        (0.0, 0.0, 1.0, 0.0, 0.0),
    )
    for i in range(len(means) - 1, -1, -1):
        if i < len(spreads):  # integrate out the jump that follows this place
            variance = kappa * spreads[i] ** 2
            jump = 0.0, 0.0, 0.0, 0.0, 1 / variance
            if order == 2:
                jump, bend = _rotate(jump, bend, 1.0)
            if order >= 1:
                jump, slope = _rotate(jump, slope, slope[2] if order == 2 else 1.0)
            jump, level = _rotate(
                jump, level, level[2] if order == 2 else level[1] if order else 1.0
            )
            for j in range(5):
                pivots[slot, i, j] = jump[j]
            product *= jump[4] * variance
            if product > 1e100:
                volume, product = volume + math.log(product), 1.0
        level = 1.0, level[1] + gaps[i, 0], level[2] + level[1] * gaps[i, 1], level[3], level[4]
        slope = 0.0, 1.0, slope[2] + gaps[i, 1], slope[3], slope[4]
        level, rest = _rotate(level, (1.0, 0.0, 0.0, means[i], counts[i]), 1.0)
        if order >= 1:
            slope, rest = _rotate(slope, rest, rest[1])
        if order == 2:
            bend, rest = _rotate(bend, rest, rest[2])
        squares += rest[4] * rest[3] ** 2
    for k in range(order + 1):
        row = (level, slope, bend)[k]
        volume += math.log(row[4])
        for j in range(5):
            factors[slot, k, j] = row[j]
    return volume + math.log(product), squares


@step
def _conditional(
    series: Series, kappa: float, sigma: float, slot: int, theta: np.ndarray, rng: Generator
) -> None:
    gaps, factors, pivots = series.gaps, series.factors[slot], series.pivots[slot]
    order, jumps, now = len(factors) - 1, len(pivots), np.zeros(3)
    for k in range(len(series.waves)):  # the cycle stays as it is
        total = 0.0
        for i in range(len(gaps)):
            total += series.counts[i] * series.waves[k, i] * (series.seen[i] - series.means[i])
        theta[jumps + len(gaps) + k] = total
    for k in range(order, -1, -1):
        now[k] = _draw_row(factors, k, now, sigma, rng)
    for i in range(len(gaps)):
        theta[jumps + i] = now[0]
        now[0] += gaps[i, 0] * now[1]
        now[1] += gaps[i, 1] * now[2]
        if i < jumps:
            theta[i] = _draw_row(pivots, i, now, sigma, rng)
            now[order] += theta[i]


@step
def _draw_row(rows: np.ndarray, i: int, now: np.ndarray, sigma: float, rng: Generator) -> float:
    known = rows[i, 0] * now[0] + rows[i, 1] * now[1] + rows[i, 2] * now[2]
    return rows[i, 3] - known + sigma * rng.standard_normal() / math.sqrt(rows[i, 4])


@kernel
def _run(
    series: Series,
    prior: Shrinkage,
    tuning: Tuning,
    state: State,
    out: State,
    sweeps: int,
    rng: Generator,
) -> None:
    rows = prior.freedom + series.factors.shape[1]  # given θ, its polynomial costs no rows
    for row in range(len(out.head)):
        for _ in range(sweeps):
            if len(series.waves):
                draw_cycle(series, state.theta, math.exp(state.head[NOISE] / 2), rng)
            draw_spreads(prior, tuning.stand_in, state, series.spreads, rng)
            draw_theta(marginal, _conditional, series, prior, tuning, state, rng)
            draw_noise(prior.noise, state.head, rows, residual_squares(series, state.theta), rng)
        record(prior.alpha, state, out, row, rng)


@step
def draw_cycle(series: Series, theta: np.ndarray, sigma: float, rng: Generator) -> None:
    """Given the trend, each coefficient is normal with variance σ²."""
    jumps, size = len(series.spreads), len(series.means)
    for i in range(size):
        series.means[i] = series.seen[i]
    for k in range(len(series.waves)):
        drawn = sigma * rng.standard_normal()
        for i in range(size):
            drawn += series.counts[i] * series.waves[k, i] * (series.seen[i] - theta[jumps + i])
        theta[jumps + size + k] = drawn
        for i in range(size):
            series.means[i] -= drawn * series.waves[k, i]


@step
def residual_squares(series: Series, theta: np.ndarray) -> float:
    squares, jumps = series.within, len(series.spreads)
    for i in range(len(series.means)):
        squares += series.counts[i] * (series.means[i] - theta[jumps + i]) ** 2
    return squares


@kernel
def _try(
    series: Series, kappa: float, sigma: float, theta: np.ndarray, rng: Generator
) -> tuple[float, float]:
    """The marginal at κ; and if σ is given, a draw."""
    slot = np.int64(0)
    found = marginal(series, kappa, slot)
    if sigma:
        _conditional(series, kappa, sigma, slot, theta, rng)
    return found
