"""Chains of the factor model."""

import threading
import time
from concurrent.futures import CancelledError

import jax
import numpy as np

from proxmcmc.model.factor import Cells, FactorState, unit_power
from proxmcmc.posterior.factors import FactorPosterior
from proxmcmc.posterior.posterior import Labels, Run
from proxmcmc.sampling.blas import single_threaded_blas
from proxmcmc.sampling.chain import Trace
from proxmcmc.sampling.convergence import run_to_convergence
from proxmcmc.sampling.settings import Settings


class _GibbsChain:
    def __init__(self, state: FactorState) -> None:
        self._state = state
        self.iteration = 0
        self.parallel = len(state.cells.values) > 20_000
        self.stop = threading.Event()

    def warm_up(self, iterations: int) -> None:
        for index in range(iterations):
            self._sweep(prune=index > iterations // 5)

    def draw(self, count: int) -> Trace:
        records = []
        for _ in range(count):
            self._sweep(prune=True)
            records.append(self._state.record())
        values, stats = jax.tree.map(lambda *rows: np.array(rows), *records)
        return Trace(values, {}, stats)

    def _sweep(self, prune: bool) -> None:
        if self.stop.is_set():
            raise CancelledError
        self._state.sweep(prune)
        self.iteration += 1


@single_threaded_blas()
def sample_factors(
    table: np.ndarray, rank: int, own_units: bool, settings: Settings, labels: dict[str, Labels]
) -> FactorPosterior:
    began = time.perf_counter()
    pilot, *generators = np.random.default_rng(settings.seed).spawn(1 + settings.chains)
    cells = Cells(table, unit_power(table, rank, pilot) if own_units else 0.0)
    chains = [_GibbsChain(FactorState(cells, rank, rng)) for rng in generators]
    if labels:
        labels = labels | {"sigma2": labels["matrix"][1:]}

    def posterior_of(trace: Trace) -> FactorPosterior:
        seconds = time.perf_counter() - began
        run = Run(trace.stats, {}, {}, "Gibbs", False, settings.seed, settings.warmup, seconds)
        return FactorPosterior(trace.values, labels, run)

    return run_to_convergence(iter([chains]), settings, posterior_of)
