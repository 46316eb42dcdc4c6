"""The kernel: sweeps of jumps between sets, and of moves within one."""

import math
from typing import Any

from numpy.random import Generator

from proxmcmc.gibbs.compiling import inlined, lean_kernel
from proxmcmc.gibbs.curves import log_density
from proxmcmc.gibbs.selection.densities import log_prior
from proxmcmc.gibbs.selection.jumps import is_possible, jump
from proxmcmc.gibbs.selection.moves import move_alpha, move_scales, move_values, stretch_value
from proxmcmc.gibbs.selection.problem import (
    ALPHA,
    COUNT,
    HEAD,
    HEIGHT,
    JUMPED,
    MOVED,
    OWN,
    SQUARES,
    WIDTH,
    Problem,
    State,
)
from proxmcmc.gibbs.selection.proposals import NONE, propose
from proxmcmc.gibbs.selection.work import (
    BLOCKS,
    FIT,
    LOG_ALPHA,
    PRIOR,
    REFERENCE,
    RIDGE,
    SIZE,
    VARIANCE,
    Tuning,
    Work,
    accept,
    append,
    evaluate,
)


@lean_kernel
def run(
    summed: Any,
    problem: Problem,
    tuning: Tuning,
    work: Work,
    state: State,
    out: State,
    sweeps: int,
    rng: Generator,
) -> None:
    """Fill `out` with a draw after every so many `sweeps`. The state changes in place."""
    for draw in range(out.head.shape[1]):
        for _ in range(sweeps):
            _load(summed, problem, tuning, work, state, rng)
            tried = jumped = moved = 0
            for _ in range(tuning.jumps):
                count, reference, picks = work.counts[BLOCKS], work.counts[REFERENCE], work.picks
                gone, end, odds = propose(
                    tuning.proposals, work.members, count, reference, picks, rng
                )
                if is_possible(problem, work, gone, end):
                    jumped += jump(
                        summed, problem, tuning, work, picks[:gone], picks[gone:end], odds, rng
                    )
                    tried += 1
            for _ in range(tuning.moves):
                moved += move_values(summed, problem, tuning, work, rng)
            for _ in range(0 if problem.noisy else 2):
                stretch_value(summed, problem, work, rng)
            for _ in range(2):  # L depends on α, so no later move uses it
                move_alpha(problem, work, rng)
            if not problem.power:
                move_scales(summed, problem, tuning, work, rng)
            state.head[JUMPED], state.head[MOVED] = jumped / max(tried, 1), moved / tuning.moves
            _store(problem, work, state)
        for i in range(HEAD):
            out.head[i, draw] = state.head[i]
        for i in range(int(state.head[WIDTH])):
            out.chosen[i, draw] = state.chosen[i]
        for i in range(len(problem.free) + int(state.head[WIDTH])):
            out.values[i, draw] = state.values[i]


@inlined
def _load(
    summed: Any, problem: Problem, tuning: Tuning, work: Work, state: State, rng: Generator
) -> None:
    """Under a sum of zero, one part is drawn as the reference. The others' columns are taken
    relative to its own, so their coefficients are free."""
    slab, head, width, free = problem.slab, state.head, int(state.head[WIDTH]), len(problem.free)
    reference, size, blocks = NONE, free, 0
    if slab.zero_sum:
        place = int(rng.random() * (width or len(slab.owners)))
        reference = state.chosen[place] if width else place
    for i in range(free):
        work.trial[i] = state.values[i]
    for i in range(width):
        block = slab.owners[state.chosen[i]]
        if block != reference:
            work.active.chosen[size], work.trial[size] = state.chosen[i], state.values[free + i]
            work.members[blocks], size = block, size + 1
            blocks += not work.inside[block]
        work.inside[block] = True
    work.inside[reference] = reference != NONE
    work.counts[SIZE], work.counts[BLOCKS], work.counts[REFERENCE] = size, blocks, reference
    work.numbers[LOG_ALPHA], work.numbers[RIDGE] = (
        head[ALPHA],
        tuning.unit * math.exp(-2 * head[ALPHA]),
    )
    work.own[0], work.own[1] = math.exp(head[OWN]), math.exp(head[OWN + 1])
    for at in range(size):
        append(problem, tuning, work, at, at, at)
    fit, variance = evaluate(summed, problem, work, size, False)
    prior = log_prior(slab, head[ALPHA], work.active.chosen, work.trial, (free, size, size, size))
    accept(work, size, fit, prior, variance)


@inlined
def _store(problem: Problem, work: Work, state: State) -> None:
    head, numbers, free = state.head, work.numbers, len(problem.free)
    (size, blocks, reference), balance = (
        (work.counts[SIZE], work.counts[BLOCKS], work.counts[REFERENCE]),
        0.0,
    )
    for i in range(size):
        state.values[i] = work.active.values[i]
        if i >= free:
            state.chosen[i - free], balance = work.active.chosen[i], balance + state.values[i]
    for i in range(blocks):
        work.inside[work.members[i]] = False
    work.inside[reference] = False
    if reference != NONE and blocks:
        state.chosen[size - free], state.values[size] = reference, -balance
        size, blocks = size + 1, blocks + 1
    head[COUNT], head[WIDTH], head[ALPHA] = blocks, size - free, numbers[LOG_ALPHA]
    head[SQUARES], head[HEIGHT] = numbers[VARIANCE] * problem.power, numbers[FIT] + numbers[PRIOR]
    head[OWN] = math.log(numbers[VARIANCE] if problem.power else work.own[0])
    head[OWN + 1] = math.log(work.own[1])
    for i in range(1 + problem.owned):
        head[HEIGHT] += log_density(problem.priors[i], head[ALPHA + i])
