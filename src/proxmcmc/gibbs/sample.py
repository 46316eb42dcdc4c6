"""From a penalised model to its posterior, by Gibbs steps."""

import math
import time
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.chain import Chunked, gibbs_run
from proxmcmc.gibbs.compiling import announced, writable
from proxmcmc.gibbs.graphs.lasso import GraphSweeper
from proxmcmc.gibbs.graphs.partly_known import NetworkSweeper
from proxmcmc.gibbs.mixtures import MixtureSweeper, mixture_sweeper
from proxmcmc.gibbs.pilot import MOST_SWEEPS, Plan, make_plan
from proxmcmc.gibbs.regression import gaussian_sweeper
from proxmcmc.gibbs.shaped_trend import trend_sweeper
from proxmcmc.gibbs.sweeps import ACCEPTED, DEPTH, HEIGHT, PENALTY, State, Sweeper
from proxmcmc.model.gaps import Imputer
from proxmcmc.model.likelihoods.gaussian import GaussianRegression
from proxmcmc.model.likelihoods.glm import GeneralizedLinear
from proxmcmc.model.likelihoods.precision import GaussianPrecision, NetworkPrecision
from proxmcmc.model.likelihoods.trend import GaussianTrend
from proxmcmc.model.model import Model
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.running.convergence import run_to_convergence
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace

# By the kind of likelihood. Each gives None for priors that it does not serve.
_SWEEPERS: dict[Any, Callable[[Model], Sweeper | None]] = {
    GaussianRegression: gaussian_sweeper,
    GeneralizedLinear: mixture_sweeper,
    GaussianTrend: trend_sweeper,
    GaussianPrecision: GraphSweeper,
    NetworkPrecision: NetworkSweeper,
}
_NUTS_START = 1.3e-3  # importing JAX and compiling, in seconds for each iteration of a default run
_NUTS_REFILL = 5e-3  # for each iteration, if there are gaps
_LEAVING = 400  # a warm-up in which a chain will leave a mode that has no mass


class Chain(Chunked):
    def __init__(
        self, sweeper: Sweeper, plan: Plan, start: State, rng: np.random.Generator
    ) -> None:
        super().__init__(start, sweeper.cost, plan.sweeps, plan.warming, rng)
        self._sweeper, self._tuning = sweeper, plan.tuning

    def _draw(self, state: State, count: int, sweeps: int) -> Trace:
        head, theta = self._sweeper.draw(writable(self._tuning), state, count, sweeps, self._rng)
        stats = {"acceptance_rate": head[:, ACCEPTED], "lp": head[:, HEIGHT]}
        return Trace({"head": head, "theta": theta}, {}, stats)

    def alternate_with(self, imputer: Imputer) -> None:
        super().alternate_with(imputer)
        self._sweeper = cast(MixtureSweeper, self._sweeper).with_own_columns()

    def _refill(self, columns: np.ndarray, entries: np.ndarray) -> None:
        cast(MixtureSweeper, self._sweeper).refill(columns, entries)

    def _linear(self, state: State) -> tuple[np.ndarray, Values]:
        values = self._sweeper.values(state)
        return cast(MixtureSweeper, self._sweeper).likelihood.slopes(values), values


def draw(
    model: Model,
    settings: Settings,
    finish: Finish,
    insist: bool = False,
    imputer: Imputer | None = None,
) -> Result | None:
    """None if the sweeps do not apply; or, unless we `insist`, if NUTS would do better."""
    began = time.perf_counter()
    sweeper = _SWEEPERS.get(type(model.log_likelihood), lambda model: None)(model)
    if sweeper is None:
        return None
    nuts_cost = _NUTS_START + sweeper.nuts_cost + _NUTS_REFILL * (imputer is not None)
    most = MOST_SWEEPS if insist else int(nuts_cost / sweeper.cost)
    if not most:
        return None
    size = sum(math.prod(parameter.shape) for parameter in model.params.values())
    settings.require_room(size)
    with announced(settings.tell):
        plan = make_plan(sweeper, most)
    if not (plan.suits or insist):
        return None
    settings.begin((model.log_likelihood, model.priors, imputer and imputer.placed.gaps), size)
    settings.confirm(plan)
    if insist and (limit := sweeper.most_sweeps) is not None:
        plan = plan._replace(sweeps=min(plan.sweeps, limit), warming=min(plan.warming, limit // 2))
    plan = plan._replace(sweeps=plan.sweeps * settings.thinning)
    starts = plan.starts if settings.warmup >= _LEAVING or not plan.suits else plan.starts[:1]
    chains = [
        Chain(sweeper, plan, starts[index % len(starts)], rng)
        for index, rng in enumerate(np.random.default_rng(settings.seed).spawn(settings.chains))
    ]
    if imputer is not None:
        for chain in chains:
            chain.alternate_with(imputer)

    def result_of(trace: Trace) -> Result:
        draws, run = State(**trace.values), gibbs_run(trace, settings, began)
        alpha = sweeper.strength.alpha(draws.head[..., PENALTY], draws.head[..., DEPTH])
        return finish(sweeper.values(draws) | {"alpha": alpha}, run)

    return run_to_convergence([lambda: chains], settings, result_of)
