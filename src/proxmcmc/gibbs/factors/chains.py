"""Chains of the factor model."""

import json
import time

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.factors.state import Cells, FactorState, unit_power
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.convergence import run_to_convergence
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace


class _GibbsChain:
    def __init__(self, state: FactorState) -> None:
        self._state = state
        self.iteration = 0
        self.parallel = len(state.cells.values) > 20_000

    def advance(self, warmup: int, draws: int, deadline: float) -> Trace | None:
        records = []
        while self.iteration < warmup + draws:
            warming = self.iteration < warmup
            self._state.sweep(prune=not warming or self.iteration > warmup // 5, tune=warming)
            self.iteration += 1
            if not warming:
                records.append(self._state.record())
            if time.perf_counter() > deadline:
                break
        if not records:
            return None
        first, *others = (Trace(values, {}, stats) for values, stats in records)
        return first.map(lambda *rows: np.array(rows), *others)

    def state(self) -> Values:
        arrays = {name: np.copy(getattr(self._state, name)) for name in FactorState.UNKNOWNS}
        generator = json.dumps(self._state.rng.bit_generator.state)
        return arrays | {"iteration": self.iteration, "generator": generator}

    def restore(self, state: Values) -> None:
        vars(self._state).update({name: state[name][()] for name in FactorState.UNKNOWNS})
        self._state.rng.bit_generator.state = json.loads(str(state["generator"]))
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
    cells = Cells(table, unit_power(table, rank, pilot) if own_units else 0.0)
    settings.confirm(cells.spreads)
    chains = [_GibbsChain(FactorState(cells, rank, rng)) for rng in generators]

    def result_of(trace: Trace) -> Result:
        seconds = time.perf_counter() - began
        run = Run(trace.stats, {}, {}, "Gibbs", False, settings.seed, settings.warmup, seconds)
        return finish(trace.values, run)

    return run_to_convergence([lambda: chains], settings, result_of)
