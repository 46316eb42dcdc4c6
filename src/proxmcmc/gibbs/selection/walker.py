"""Sweeps, called from Python."""

from typing import NamedTuple

import numpy as np

from proxmcmc.families.base import Family
from proxmcmc.gibbs.compiling import writable
from proxmcmc.gibbs.likelihoods import likelihood_of
from proxmcmc.gibbs.selection import sweep
from proxmcmc.gibbs.selection.problem import HEAD, WIDTH, Problem, State
from proxmcmc.gibbs.selection.work import Tuning, new_work


class Walker(NamedTuple):
    """`cost` is the nominal seconds of a sweep. It depends on shapes, and never on a clock."""

    family: Family
    problem: Problem
    tuning: Tuning
    cost: float

    def draw(self, state: State, count: int, sweeps: int, rng: np.random.Generator) -> State:
        """With a row for each draw, filled up with zeros to the length of the longest."""
        problem, tuning = writable((self.problem, self.tuning))
        shapes = (HEAD, count), (len(state.chosen), count), (len(state.values), count)
        out = State(np.empty(shapes[0]), np.zeros(shapes[1], np.int32), np.zeros(shapes[2]))
        work = new_work(problem, state)
        sweep.run(likelihood_of(self.family), problem, tuning, work, state, out, sweeps, rng)
        width = int(out.head[WIDTH].max())
        used = out.head, out.chosen[:width], out.values[: len(problem.free) + width]
        return State(*(part.T.copy() for part in used))
