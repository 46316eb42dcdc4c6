"""A reversible jump from one set of columns to another.

The columns that leave are moved to the end of L, and those that enter are added after them, so both
branch off the columns that stay. In the coordinates u = Lᵀ·values, the jump keeps the u of those
that stay, whose coefficients thereby make up for the others. For a normal likelihood that is as
good as integrating them out.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.gibbs.selection.active import backward, close_gap, move_to_end
from proxmcmc.gibbs.selection.densities import log_prior
from proxmcmc.gibbs.selection.problem import Problem
from proxmcmc.gibbs.selection.work import (
    BLOCKS,
    FIT,
    LOG_ALPHA,
    PRIOR,
    REFERENCE,
    SIZE,
    VARIANCE,
    Tuning,
    Work,
    accept,
    append,
    evaluate,
    newton,
)


@inlined
def is_possible(problem: Problem, work: Work, out: int, end: int) -> bool:
    """Of `picks`, those before `out` are to leave, and the others before `end` to enter."""
    for at in range(end):
        if work.inside[work.picks[at]] != (at < out) or work.picks[at] == work.counts[REFERENCE]:
            return False
    return end > 0 and work.counts[BLOCKS] + end - 2 * out < len(problem.slab.of_set)


@inlined
def jump(
    summed: Any,
    problem: Problem,
    tuning: Tuning,
    work: Work,
    leaving: np.ndarray,
    entering: np.ndarray,
    odds: float,
    rng: Generator,
) -> bool:
    active, numbers, size = work.active, work.numbers, work.counts[SIZE]
    core, end = _line_up(problem, tuning, work, leaving, entering)
    _take_out(active.factor, active.values, core, size, end, work.held, work.shift, work.trial)
    fit, variance, score = numbers[FIT], numbers[VARIANCE], work.score
    if core < size:
        fit, variance = evaluate(summed, problem, work, core, False)
        score = work.rows[1]
    newton(problem, work, end, score, variance)
    spans = len(problem.free), core, size, end
    ratio = _draw_entering(
        active.factor, work.pull, work.held, spans, variance, problem.power, work.shift, rng
    )
    if end > size:
        backward(active.factor, end, work.shift)
        for i in range(end):
            work.trial[i] += work.shift[i]
        fit, variance = evaluate(summed, problem, work, end, False)
    prior = log_prior(problem.slab, numbers[LOG_ALPHA], active.chosen, work.trial, spans)
    ratio += fit + prior - numbers[FIT] - numbers[PRIOR] + math.log(odds)
    if not ratio > -rng.standard_exponential():
        return False
    accept(work, end, fit, prior, variance)
    close_gap(active, core, size, end)
    work.counts[SIZE] = core + end - size
    _exchange(work.members, work.inside, work.counts, leaving, entering)
    return True


@inlined
def _line_up(
    problem: Problem, tuning: Tuning, work: Work, leaving: np.ndarray, entering: np.ndarray
) -> tuple[int, int]:
    """Gives the number of positions that stay, and of all."""
    starts, size = problem.slab.starts, work.counts[SIZE]
    core = end = size
    for block in leaving:
        at = len(problem.free)
        while work.active.chosen[at] != starts[block]:
            at += 1
        for _ in range(starts[block], starts[block + 1]):
            move_to_end(work.active, at, size)
            core -= 1
    for block in entering:
        for candidate in range(starts[block], starts[block + 1]):
            work.active.chosen[end] = candidate
            append(problem, tuning, work, end, core, size)
            end += 1
    return core, end


@step
def _take_out(
    factor: np.ndarray,
    values: np.ndarray,
    core: int,
    size: int,
    end: int,
    held: np.ndarray,
    shift: np.ndarray,
    trial: np.ndarray,
) -> None:
    """`held` gets the u of those that leave, and `trial` the values once it is zero."""
    for at in range(size):
        held[at] = 0.0
        for i in range(at if at >= core else size, size):
            held[at] += factor[i, at] * values[i]
        shift[at] = held[at]
    backward(factor, size if core < size else 0, shift)
    for i in range(end):
        trial[i] = values[i] - shift[i] if i < core else 0.0


@step
def _draw_entering(
    factor: np.ndarray,
    pull: np.ndarray,
    held: np.ndarray,
    spans: tuple[int, int, int, int],
    variance: float,
    power: float,
    shift: np.ndarray,
    rng: Generator,
) -> float:
    """`shift` gets the u of those that enter. Gives the logarithm of the reverse proposal's density
    over this one's.

    They are normal about Newton's step. When a block replaces one of its size, half of the
    proposals instead keep the ratio of u to that step, which suits a likelihood that is far from
    normal.
    """
    _, core, size, end = spans
    for i in range(size):
        shift[i] = 0.0
    if end - size == size - core and rng.random() < 0.5:
        return _turn(factor, pull, held, core, size, shift)
    ratio = 0.0
    for low, high, sign in ((core, size, 1.0), (size, end, -1.0)):
        explained = 0.0
        for i in range(low, high if power else low):
            explained += pull[i] ** 2 / (2 * power)
        sd = math.sqrt(max(variance - explained, 1e-12 * variance))
        for i in range(low, high):
            normal = (held[i] - pull[i]) / sd if sign > 0 else rng.standard_normal()
            shift[i] = 0.0 if sign > 0 else pull[i] + sd * normal
            ratio += sign * (math.log(factor[i, i] / (sd * math.sqrt(2 * math.pi))) - normal**2 / 2)
    return ratio


@step
def _turn(
    factor: np.ndarray, pull: np.ndarray, held: np.ndarray, core: int, size: int, shift: np.ndarray
) -> float:
    """The least rotation, or its negative, and the stretch that take the step a of those that leave
    to the step b of those that enter, applied to u. Gives the logarithm of the Jacobian."""
    count, aa, ab, bb, au, bu = size - core, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(core, size):
        a, b = pull[i], pull[i + count]
        aa, ab, bb, au, bu = aa + a * a, ab + a * b, bb + b * b, au + a * held[i], bu + b * held[i]
    stretch, jacobian = math.copysign(math.sqrt(bb / aa), ab), 0.0
    both = (au + bu / stretch) / (aa + ab / stretch)
    for i in range(core, size):
        a, b = pull[i], pull[i + count] / stretch
        shift[i + count] = stretch * (held[i] - (a + b) * both + 2 * b * au / aa)
        jacobian += math.log(abs(stretch) * factor[i, i] / factor[i + count, i + count])
    return jacobian


@step
def _exchange(
    members: np.ndarray,
    inside: np.ndarray,
    counts: np.ndarray,
    leaving: np.ndarray,
    entering: np.ndarray,
) -> None:
    for block in leaving:
        at = 0
        while members[at] != block:
            at += 1
        counts[BLOCKS] -= 1
        members[at], inside[block] = members[counts[BLOCKS]], False
    for block in entering:
        members[counts[BLOCKS]], inside[block] = block, True
        counts[BLOCKS] += 1
