"""Moves that keep the set of columns."""

import math
from typing import Any

from numpy.random import Generator

from proxmcmc.gibbs.compiling import inlined
from proxmcmc.gibbs.curves import log_density
from proxmcmc.gibbs.selection.active import backward, forward
from proxmcmc.gibbs.selection.densities import log_prior
from proxmcmc.gibbs.selection.problem import Problem
from proxmcmc.gibbs.selection.work import (
    BLOCKS,
    FIT,
    LOG_ALPHA,
    PRIOR,
    SIZE,
    VARIANCE,
    Tuning,
    Work,
    accept,
    evaluate,
    newton,
)
from proxmcmc.gibbs.variates import stride


@inlined
def move_values(summed: Any, problem: Problem, tuning: Tuning, work: Work, rng: Generator) -> bool:
    """A Crank-Nicolson Langevin step. With h = 1 it is a fresh draw about Newton's step."""
    active, numbers, size = work.active, work.numbers, work.counts[SIZE]
    h = min(2 * tuning.steps[0] * rng.random() ** 0.5, 1.0) * (1 if rng.random() < 0.9 else 0.05)
    spread, ratio = h * (2 - h), size * math.log(numbers[VARIANCE]) / 2
    for i in range(size):
        work.trial[i] = active.values[i]
    newton(problem, work, size, work.score, numbers[VARIANCE])
    for i in range(size):
        normal = rng.standard_normal()
        work.held[i] = work.shift[i] = (
            h * work.pull[i] + math.sqrt(spread * numbers[VARIANCE]) * normal
        )
        ratio += normal**2 / 2
    backward(active.factor, size, work.shift)
    for i in range(size):
        work.trial[i] = active.values[i] + work.shift[i]
    fit, variance = evaluate(summed, problem, work, size, False)
    newton(problem, work, size, work.rows[1], variance)
    for i in range(size):
        ratio -= (work.held[i] + h * work.pull[i]) ** 2 / (2 * spread * variance)
    spans = len(problem.free), size, size, size
    prior = log_prior(problem.slab, numbers[LOG_ALPHA], active.chosen, work.trial, spans)
    ratio += fit + prior - numbers[FIT] - numbers[PRIOR] - size * math.log(variance) / 2
    passed = ratio > -rng.standard_exponential()
    if passed:
        accept(work, size, fit, prior, variance)
    return passed


@inlined
def stretch_value(summed: Any, problem: Problem, work: Work, rng: Generator) -> None:
    """Multiply one coefficient, and let the others make up for it. Where the likelihood levels off
    on one side, as for a rare label with no events, Newton's steps would take ages to cross it."""
    active, numbers, size, free = work.active, work.numbers, work.counts[SIZE], len(problem.free)
    if size == free:
        return
    at, stretch = free + int(rng.random() * (size - free)), stride(rng) * rng.random()
    for i in range(size):
        work.shift[i] = i == at
    forward(active.factor, size, work.shift)
    backward(active.factor, size, work.shift)
    change = active.values[at] * math.expm1(stretch) / work.shift[at]
    for i in range(size):
        work.trial[i] = active.values[i] + change * work.shift[i]
    fit, variance = evaluate(summed, problem, work, size, False)
    spans = free, size, size, size
    prior = log_prior(problem.slab, numbers[LOG_ALPHA], active.chosen, work.trial, spans)
    if stretch + fit + prior - numbers[FIT] - numbers[PRIOR] > -rng.standard_exponential():
        accept(work, size, fit, prior, variance)


@inlined
def move_alpha(problem: Problem, work: Work, rng: Generator) -> None:
    numbers, size, curve = work.numbers, work.counts[SIZE], problem.priors[0]
    trial = numbers[LOG_ALPHA] + stride(rng) * 1.5 / math.sqrt(work.counts[BLOCKS] + 1)
    spans = len(problem.free), size, size, size
    prior = log_prior(problem.slab, trial, work.active.chosen, work.active.values, spans)
    ratio = (
        prior + log_density(curve, trial) - numbers[PRIOR] - log_density(curve, numbers[LOG_ALPHA])
    )
    if ratio > -rng.standard_exponential():
        numbers[LOG_ALPHA], numbers[PRIOR] = trial, prior


@inlined
def move_scales(summed: Any, problem: Problem, tuning: Tuning, work: Work, rng: Generator) -> None:
    """Each of the family's parameters. Then, if there is no noise, α and all coefficients by one
    factor: where classes can be separated, that is the long direction of the posterior.

    This leaves only FIT up to date, with all its terms, so it comes last in a sweep.
    """
    numbers, size, values = work.numbers, work.counts[SIZE], work.active.values
    for which in range(-1, problem.owned + (not problem.noisy)):  # the first only evaluates
        own, stretch, ratio = 0 <= which < problem.owned, 0.0, 0.0
        change = stride(rng) * (0.3 + rng.random())
        if own:
            before, curve = work.own[which], problem.priors[1 + which]
            work.own[which] *= math.exp(tuning.steps[1 + which] * change)
            ratio = log_density(curve, math.log(work.own[which])) - log_density(
                curve, math.log(before)
            )
        elif which >= 0:
            stretch, curve = change / math.sqrt(size + 1), problem.priors[0]
            ratio = log_density(curve, numbers[LOG_ALPHA] + stretch) - log_density(
                curve, numbers[LOG_ALPHA]
            )
            ratio += stretch * len(problem.free)  # the slab's α⁻ᵐ cancels the rest of the Jacobian
        for i in range(size):
            work.trial[i] = values[i] * math.exp(stretch)
        fit, variance = evaluate(summed, problem, work, size, True)
        if which < 0 or ratio + fit - numbers[FIT] > -rng.standard_exponential():
            accept(work, size, fit, numbers[PRIOR] - stretch * (size - len(problem.free)), variance)
            numbers[LOG_ALPHA] += stretch
        elif own:
            work.own[which] = before
