"""From a penalised model to its posterior, by Gibbs steps."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.chain import Chain
from proxmcmc.gibbs.compiling import announced
from proxmcmc.gibbs.graph import GraphSweeper
from proxmcmc.gibbs.mixtures import mixture_sweeper
from proxmcmc.gibbs.pilot import MOST_SWEEPS, make_plan
from proxmcmc.gibbs.regression import gaussian_sweeper
from proxmcmc.gibbs.sweeps import DEPTH, PENALTY, State, Sweeper
from proxmcmc.gibbs.trend import trend_sweeper
from proxmcmc.model.likelihoods.gaussian import GaussianRegression
from proxmcmc.model.likelihoods.glm import GeneralizedLinear
from proxmcmc.model.likelihoods.precision import GaussianPrecision
from proxmcmc.model.likelihoods.trend import GaussianTrend
from proxmcmc.model.model import Model
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.convergence import run_to_convergence
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace

# By the kind of likelihood. Each gives None for priors that it does not serve.
_SWEEPERS: dict[Any, Callable[[Model], Sweeper | None]] = {
    GaussianRegression: gaussian_sweeper,
    GeneralizedLinear: mixture_sweeper,
    GaussianTrend: trend_sweeper,
    GaussianPrecision: GraphSweeper,
}
_NUTS_START = 1.3e-3  # importing JAX and compiling, in seconds for each iteration of a default run
_LEAVING = 400  # a warm-up in which a chain will leave a mode that has no mass


def draw(model: Model, settings: Settings, finish: Finish, insist: bool = False) -> Result | None:
    """None if the sweeps do not apply; or, unless we `insist`, if NUTS would do better."""
    began = time.perf_counter()
    sweeper = _SWEEPERS.get(type(model.log_likelihood), lambda model: None)(model)
    if sweeper is None:
        return None
    most = MOST_SWEEPS if insist else int((_NUTS_START + sweeper.nuts_cost) / sweeper.cost)
    if not most:
        return None
    size = sum(math.prod(parameter.shape) for parameter in model.params.values())
    settings.require_room(size)
    with announced(settings.tell):
        plan = make_plan(sweeper, most)
    if not (plan.suits or insist):
        return None
    settings.begin((model.log_likelihood, model.priors), size)
    settings.confirm(plan)
    plan = plan._replace(sweeps=plan.sweeps * settings.thinning)
    starts = plan.starts if settings.warmup >= _LEAVING or not plan.suits else plan.starts[:1]
    chains = [
        Chain(sweeper, plan, starts[index % len(starts)], rng)
        for index, rng in enumerate(np.random.default_rng(settings.seed).spawn(settings.chains))
    ]

    def result_of(trace: Trace) -> Result:
        draws, seconds = State(**trace.values), time.perf_counter() - began
        alpha = sweeper.strength.alpha(draws.head[..., PENALTY], draws.head[..., DEPTH])
        stats = _with_neutral_values(trace.stats, plan.sweeps)
        run = Run(stats, {}, {}, "Gibbs", False, settings.seed, settings.warmup, seconds)
        return finish(sweeper.values(draws) | {"alpha": alpha}, run)

    return run_to_convergence([lambda: chains], settings, result_of)


def _with_neutral_values(stats: Values, sweeps: int) -> Values:
    """Programs read NUTS's statistics from any fit."""
    neutral = {
        "diverging": False,
        "energy": -stats["lp"],
        "n_steps": sweeps,
        "reached_max_treedepth": False,
        "step_size": 0.0,
        "tree_depth": 0,
    }
    filled = {name: np.full(stats["lp"].shape, value) for name, value in neutral.items()}
    return dict(sorted((stats | filled).items()))
