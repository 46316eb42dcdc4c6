"""What the moves of one sweep share."""

import math
from typing import Any, NamedTuple

import numpy as np

from proxmcmc.gibbs.compiling import merged
from proxmcmc.gibbs.selection import knots
from proxmcmc.gibbs.selection.active import (
    Active,
    extend,
    fill_column,
    fill_sparse,
    forward,
    predict,
    project,
)
from proxmcmc.gibbs.selection.densities import residual_squares
from proxmcmc.gibbs.selection.problem import SPARSE, STORED, Problem, State
from proxmcmc.gibbs.selection.proposals import Proposals

# The places in `Work.counts`, and in `Work.numbers`.
SIZE, BLOCKS, REFERENCE = 0, 1, 2
FIT, PRIOR, LOG_ALPHA, VARIANCE, RIDGE = 0, 1, 2, 3, 4


class Tuning(NamedTuple):
    """
    Attributes
    ----------
    weights : ndarray
        Each row's typical information, of shape (predictors, predictors, rows); with noise, times
        its typical σ², which is `unit`.
    steps : ndarray
        Of the moves within a set, from 0 to 1; then of the logarithms of the family's parameters.
    jumps, moves : int
        Trials in each sweep.
    """

    proposals: Proposals
    weights: np.ndarray
    unit: float
    steps: np.ndarray
    jumps: int
    moves: int


class Work(NamedTuple):
    """Rebuilt from the state at each sweep, so that rounding errors do not add up.

    Attributes
    ----------
    members, inside : ndarray
        The blocks in the model, as a list and as a flag for each. The reference has only the flag.
        A last flag, which stays False, is that of NONE.
    score : ndarray
        At the current state.
    rows : ndarray
        η and the score, for a proposal, and room for `Family.summed`. It and the arrays after it
        are scratch space.
    own : ndarray
        The family's parameters; the first is σ² if there is noise.
    """

    active: Active
    members: np.ndarray
    inside: np.ndarray
    picks: np.ndarray
    counts: np.ndarray
    numbers: np.ndarray
    own: np.ndarray
    score: np.ndarray
    rows: np.ndarray
    trial: np.ndarray
    pull: np.ndarray
    shift: np.ndarray
    held: np.ndarray


def new_work(problem: Problem, state: State) -> Work:
    (free, rows), places = problem.free.shape, len(problem.offset)
    room = free + min(2 * len(state.chosen), len(problem.slab.owners)) + 2
    columns, indices = np.empty((room, rows or room + 1)), np.arange(room)
    columns[:free, :rows] = problem.free
    parts = np.pad(problem.free_parts, (0, room - free))
    active = Active(columns, parts, indices, -1 - indices, np.zeros(room), np.empty((room, room)))
    members, picks = np.zeros((2, room), np.int64)
    sets = members, np.zeros(len(problem.slab.starts), bool), picks, np.zeros(3, np.int64)
    scratch = 5, 2, places, (4, places), room, room, room, room
    return Work(active, *sets, *(np.zeros(shape) for shape in scratch))


@merged
def append(problem: Problem, tuning: Tuning, work: Work, at: int, skip: int, resume: int) -> None:
    """Form the column and the row of L at a position; see `extend`."""
    columns, parts, slots, chosen, _, factor = work.active
    column, weighted, free = columns[slots[at]], work.rows[0], at < len(problem.free)
    if problem.order > STORED:
        knots.add_products(problem.table, problem.order, chosen, slots, at, columns, work.shift)
    else:
        if not free:
            stored, parts[slots[at]] = chosen[at] // problem.driven, chosen[at] % problem.driven
            if problem.order == SPARSE:
                fill_sparse(problem.entries, stored, column)
            else:
                fill_column(problem.table, stored, work.counts[REFERENCE], column)
        for part in range(len(tuning.weights)):
            weights, own = tuning.weights[parts[slots[at]], part], weighted[part * len(column) :]
            for i in range(len(column)):
                own[i] = weights[i] * column[i]
        project(columns, parts, slots, at + 1, weighted, work.shift)
    extend(factor, at, skip, resume, work.shift, problem.weak if free else work.numbers[RIDGE])


@merged
def evaluate(
    summed: Any, problem: Problem, work: Work, size: int, whole: bool
) -> tuple[float, float]:
    """The log-likelihood at `trial`, and the σ² there, or 1. `rows` gets η and the score, which for
    normal noise is the residual."""
    (columns, parts, slots, _, _, _), y = work.active, problem.y
    if problem.order > STORED:
        squares = max(
            problem.total - knots.slopes(columns, slots, size, work.trial, work.shift), 0.0
        )
    else:
        predict(columns, parts, slots, size, work.trial, problem.offset, work.rows[0])
        if not problem.power:
            eta, own = work.rows.ctypes.data, work.own.ctypes.data
            rows, places, weights = columns.shape[1], len(problem.offset), problem.weights
            data = rows, places // rows, y.ctypes.data, weights.ctypes.data
            fit = summed(*data, eta, own, int(whole), eta + 8 * places)
            for i in range(len(problem.free)):
                fit -= problem.weak * work.trial[i] ** 2 / 2
            return fit, work.own[0] if problem.noisy else 1.0
        squares = residual_squares(y, work.rows)
    variance = (squares / 2 + problem.floor) / problem.power
    return -problem.power * math.log(variance), variance


@merged
def newton(problem: Problem, work: Work, size: int, score: np.ndarray, variance: float) -> None:
    """`pull` gets Newton's step from `trial`, in the coordinates u = Lᵀ·values."""
    if problem.order > STORED:
        knots.slopes(work.active.columns, work.active.slots, size, work.trial, work.pull)
    else:
        project(work.active.columns, work.active.parts, work.active.slots, size, score, work.pull)
    for i in range(size):
        work.pull[i] *= 1.0 if problem.power else variance
    for i in range(len(problem.free)):
        work.pull[i] -= problem.weak * work.trial[i]
    forward(work.active.factor, size, work.pull)


@merged
def accept(work: Work, size: int, fit: float, prior: float, variance: float) -> None:
    work.numbers[FIT], work.numbers[PRIOR], work.numbers[VARIANCE] = fit, prior, variance
    for i in range(size):
        work.active.values[i] = work.trial[i]
    for i in range(len(work.score)):
        work.score[i] = work.rows[1, i]
