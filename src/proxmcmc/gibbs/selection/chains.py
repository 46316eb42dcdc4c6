"""From a sparse regression to its posterior."""

import math
import time
from functools import partial
from typing import Any

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.chain import Chunked, gibbs_run
from proxmcmc.gibbs.compiling import announced, writable
from proxmcmc.gibbs.selection.pilot import Plan, make_plan
from proxmcmc.gibbs.selection.probabilities import probabilities
from proxmcmc.gibbs.selection.problem import (
    ALPHA,
    COUNT,
    HEAD,
    HEIGHT,
    JUMPED,
    OWN,
    SQUARES,
    WIDTH,
    State,
    as_table,
    shares_of_blocks,
)
from proxmcmc.gibbs.selection.walker import Walker
from proxmcmc.model.gaps import Imputer
from proxmcmc.model.selection.regression import SparseColumns, SparseRegression
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.running.convergence import run_to_convergence
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace

_FURTHER = 16  # times the sweeps, when the chains start again after a longer pilot


class SelectionChain(Chunked):
    def __init__(self, walker: Walker, start: State, sweeps: int, rng: np.random.Generator) -> None:
        super().__init__(start, walker.cost, sweeps, max(sweeps // 4, 1), rng)
        self._walker = walker

    def imputing(self, imputer: Imputer, model: SparseRegression) -> None:
        """It gets a table of its own."""
        self.alternate_with(imputer)
        self._model, problem = model, self._walker.problem
        own = problem._replace(table=problem.table.copy(), free=problem.free.copy())
        self._walker = self._walker._replace(problem=own)

    def _refill(self, columns: np.ndarray, entries: np.ndarray) -> None:
        problem = self._walker.problem
        problem = problem._replace(table=writable(problem.table), free=writable(problem.free))
        self._walker = self._walker._replace(problem=problem)
        free, rows = columns - len(problem.table), entries.shape[1]
        problem.table[columns[free < 0], :rows] = entries[free < 0]
        for part in range(problem.driven):
            places = np.flatnonzero(problem.free_parts == part)
            problem.free[places[free[free >= 0]], :rows] = entries[free >= 0]

    def _linear(self, state: State) -> tuple[np.ndarray, Values]:
        model, head, power = self._model, state.head, self._walker.problem.power
        own = {name: math.exp(head[OWN + at]) for at, name in enumerate(model.own)}
        if model.family.conjugate:
            own["sigma2"] = head[SQUARES] / self._rng.standard_gamma(power)
        free, values = np.split(state.values, [len(model.free)])
        return model.slopes(free, state.chosen[: int(head[WIDTH])], values[: int(head[WIDTH])]), own

    def _draw(self, state: State, count: int, sweeps: int) -> Trace:
        draws = self._walker.draw(state, count, sweeps, self._rng)
        stats = {"acceptance_rate": draws.head[:, JUMPED], "lp": draws.head[:, HEIGHT]}
        return Trace(draws._asdict(), {}, stats)


def draw(
    model: SparseRegression, settings: Settings, finish: Finish, imputer: Imputer | None = None
) -> Result:
    """`finish` gets "coef" as a sparse array with a row for each draw, each block's "probability",
    and draws of "free", "alpha", "n_nonzero" and the family's parameters."""
    began = time.perf_counter()
    settings.begin(_identity(model, imputer), len(model.free) + HEAD + 20)
    walkers, plans = min(max(settings.chains, 2), 4), list[Plan]()
    noise_seed, *seeds = np.random.SeedSequence(settings.seed).spawn(3)

    def attempt(number: int) -> list[SelectionChain]:
        if number and not plans:  # resumed from a checkpoint
            attempt(0)
        generators = np.random.default_rng(seeds[number]).spawn(walkers + settings.chains)
        plan = make_plan(model, generators[:walkers], _FURTHER * plans[0].sweeps if number else 1)
        settings.confirm(([x.tuning for x in plan.walkers], plan.starts, plan.sweeps), number)
        plans.append(plan)
        chains = [
            SelectionChain(plan.walkers[at % walkers], plan.starts[at % walkers], plan.sweeps, rng)
            for at, rng in enumerate(generators[walkers:])
        ]
        if imputer is not None:
            for chain in chains:
                chain.imputing(imputer, model)
        return chains

    def mixes_slowly(result: Result) -> bool:
        room = settings.draws == "auto" and plans[0].most_sweeps >= 4 * plans[0].sweeps
        return room and result.draws.cured_by(math.inf)

    def result_of(trace: Trace) -> Result:
        head, size = trace.values["head"], trace.stats["lp"].size
        draws = State(
            *(trace.values[x].reshape(size, trace.values[x].shape[2]) for x in State._fields)
        )
        table, problem = as_table(model, draws), plans[-1].walkers[0].problem
        values: Values = {name: np.exp(head[..., OWN + at]) for at, name in enumerate(model.own)}
        if model.family.conjugate:
            gammas = np.random.default_rng(noise_seed).standard_gamma(
                problem.power, head.shape[1::-1]
            )
            values["sigma2"] = head[..., SQUARES] / gammas.T
        values["probability"] = (
            shares_of_blocks(model, table)
            if imputer
            else probabilities(model, problem, draws, table)
        )
        values |= {
            "alpha": np.exp(head[..., ALPHA]),
            "n_nonzero": head[..., COUNT].astype(np.int64),
            "free": trace.values["values"][..., : len(model.free)].copy(),
            "coef": table,
        }
        return finish(values, gibbs_run(trace, settings, began))

    with announced(settings.tell):
        return run_to_convergence(
            [partial(attempt, 0), partial(attempt, 1)], settings, result_of, mixes_slowly
        )


def _identity(model: SparseRegression, imputer: Imputer | None) -> Any:
    """All arrays that decide the draws."""
    if isinstance(stored := model.candidates, SparseColumns):
        arrays = stored.entries.data, stored.entries.indices, stored.entries.indptr
        return model._replace(candidates=stored._replace(entries=arrays))
    return model, imputer and imputer.placed.gaps
