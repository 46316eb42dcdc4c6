"""Chains of the factor model."""

import json
import time

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.compiling import announced, writable
from proxmcmc.gibbs.factors.marginal import Patterns
from proxmcmc.gibbs.factors.model import Cells, State, first_state, in_users_units, observed_cells
from proxmcmc.gibbs.factors.pilot import best_starts, patterns_of, run_pilot
from proxmcmc.gibbs.factors.sweep import Tuning, sweep
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.convergence import run_to_convergence
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace

_SWEEPS = 2  # to a draw


class FactorChain:
    """The state, the tuning and the generator decide all later draws."""

    parallel = True

    def __init__(
        self, cells: Cells, patterns: Patterns | None, state: State, rng: np.random.Generator
    ) -> None:
        self._cells, self._patterns, self._state, self._rng = cells, patterns, state, rng
        self._tuning = Tuning()
        self.iteration = 0

    def advance(self, warmup: int, draws: int, deadline: float) -> Trace | None:
        cells, patterns, state = writable((self._cells, self._patterns, self._state))
        self._cells, self._patterns, self._state = cells, patterns, state
        values, stats = [], []
        while self.iteration < warmup + draws:
            warming = self.iteration < warmup
            prune = not warming or self.iteration > warmup // 5
            for _ in range(_SWEEPS):
                lp, tuned = sweep(cells, patterns, state, self._tuning, prune, self._rng)
                self._tuning = tuned if warming else self._tuning
            self.iteration += 1
            if not warming:
                values.append(in_users_units(cells, state))
                stats.append({"lp": lp, "rank": np.count_nonzero(state.scales[1:])})
            if time.perf_counter() > deadline:
                break
        return Trace(_stacked(values), {}, _stacked(stats)) if values else None

    def state(self) -> Values:
        arrays = {name: array.copy() for name, array in self._state._asdict().items()}
        generator, tuning = json.dumps(self._rng.bit_generator.state), self._tuning._asdict()
        return arrays | tuning | {"iteration": self.iteration, "generator": generator}

    def restore(self, state: Values) -> None:
        self._state = State(*(np.array(state[name]) for name in State._fields))
        self._tuning = Tuning(*(float(state[name]) for name in Tuning._fields))
        self._rng.bit_generator.state = json.loads(str(state["generator"]))
        self.iteration = int(state["iteration"])


@single_threaded_blas()
def sample_factors(
    table: np.ndarray, rank: int, own_units: bool, settings: Settings, finish: Finish
) -> Result:
    """`finish` gets draws of "left", "right" and "sigma2"."""
    began = time.perf_counter()
    # The factors count for half, since they are never rescaled or summarised whole.
    settings.begin((table, rank, own_units), sum(table.shape) * (rank + 1) // 2)
    pilot, *generators = np.random.default_rng(settings.seed).spawn(1 + settings.chains)

    def result_of(trace: Trace) -> Result:
        seconds = time.perf_counter() - began
        run = Run(trace.stats, {}, {}, "Gibbs", False, settings.seed, settings.warmup, seconds)
        return finish(trace.values, run)

    with announced(settings.tell):
        found = run_pilot(table, rank, pilot)
        cells = observed_cells(table, found.power if own_units else 0.0)
        settings.confirm(cells.spreads)
        n, patterns = len(table), patterns_of(cells, len(table))
        if found.capped:
            starts = best_starts(cells, n, rank, settings.chains, pilot)
        else:
            starts = [first_state(cells, n, rank, rng) for rng in generators]
        chains = [
            FactorChain(cells, patterns, state, rng)
            for state, rng in zip(starts, generators, strict=True)
        ]
        return run_to_convergence([lambda: chains], settings, result_of)


def _stacked(records: list[Values]) -> Values:
    return {name: np.array([record[name] for record in records]) for name in records[0]}
