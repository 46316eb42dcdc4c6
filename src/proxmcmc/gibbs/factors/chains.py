"""Chains of the factor model."""

import json
import time

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.compiling import announced, writable
from proxmcmc.gibbs.factors.marginal import Patterns, find_patterns
from proxmcmc.gibbs.factors.model import Cells, State, first_state, in_users_units, observed_cells
from proxmcmc.gibbs.factors.sweep import Tuning, sweep
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.convergence import run_to_convergence
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace

_FEW_COLUMNS = 20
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
        cells = observed_cells(table, unit_power(table, rank, pilot) if own_units else 0.0)
        settings.confirm(cells.spreads)
        n, patterns = len(table), _patterns(cells, len(table))
        chains = [
            FactorChain(cells, patterns, first_state(cells, n, rank, rng), rng)
            for rng in generators
        ]
        return run_to_convergence([lambda: chains], settings, result_of)


def unit_power(table: np.ndarray, rank: int, rng: np.random.Generator) -> float:
    """How far the columns' spreads reflect their units, from 0 (not at all) to 1.

    A unit scales a column's noise as well, and a strong signal does not. So this is b in a pilot
    run. Dividing by spreads that are only signal would spoil the shrinkage of the loadings.
    """
    cells, tuning, powers = observed_cells(table, 1.0), Tuning(), []
    patterns, state = _patterns(cells, len(table)), first_state(cells, len(table), rank, rng)
    for index in range(300):
        _, tuning = sweep(cells, patterns, state, tuning, index > 100, rng)
        powers.append(1 - state.pooling[1])
    return float(np.clip(np.mean(powers[150:]), 0, 1))


def _patterns(cells: Cells, n: int) -> Patterns | None:
    return find_patterns(cells, n) if len(cells.counts) <= _FEW_COLUMNS else None


def _stacked(records: list[Values]) -> Values:
    return {name: np.array([record[name] for record in records]) for name in records[0]}
