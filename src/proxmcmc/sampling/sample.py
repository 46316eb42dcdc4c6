"""From a model to its posterior."""

import math
import os
import time
from functools import partial
from typing import Any, Literal

import jax
import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc.model.gaps import Imputer
from proxmcmc.model.model import Model
from proxmcmc.model.terms import Smoothing
from proxmcmc.model.wording import priors_in_words
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.public import Posterior
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.convergence import run_to_convergence
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace
from proxmcmc.sampling.chain import Chain
from proxmcmc.sampling.coordinates.plan import Plan
from proxmcmc.sampling.imputing import ImputingChain
from proxmcmc.sampling.kernels.base import Sampler
from proxmcmc.sampling.kernels.nuts import NUTS, sampler_or_default
from proxmcmc.sampling.preparation import prepare


def sample(
    model: Model,
    *,
    draws: int | Literal["auto"] = "auto",
    warmup: int = 500,
    chains: int = 4,
    seed: int | None = None,
    smoothing: Smoothing = "auto",
    sampler: Sampler | None = None,
    reparameterize: bool = True,
    init: dict[str, Any] | None = None,
    progress: bool = True,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Posterior:
    """Draw from a model's posterior.

    Parameters
    ----------
    model : Model
    draws : int or "auto"
        Kept iterations of each chain. "auto" takes 1,000, and doubles that up to 8,000 for as long
        as more draws are all that the diagnostics lack.
    warmup : int
        Iterations of each chain that come first, to tune the sampler.
    chains : int
        They run in parallel, on as many threads as there are cores.
    seed : int, optional
        The same seed gives the same draws on the same machine and library versions.
    smoothing : "auto" or float
        "auto" samples each term exactly where it can, and otherwise through an envelope whose λ
        suits the posterior's scale. A positive λ gives the paper's π^λ. Zero insists on exactness.
    sampler : a member of `proxmcmc.samplers`, optional
        By default NUTS, started afresh with a higher `target_accept` if any draw diverges.
    reparameterize : bool
        False samples in the paper's coordinates. The posterior is the same, only slower.
    init : dict, optional
        Values of some parameters, from which the search for the mode begins.
    progress : bool
        Show a bar on a terminal or in a notebook.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the chains, to the same draws as this process would if the machines are alike.
    checkpoint : path, optional
        A folder in which progress is saved every few seconds. The same call resumes from it, to the
        same draws as an unbroken run. Other data or settings are refused; more `draws` are not.

    Returns
    -------
    Posterior
        After Ctrl-C it holds the draws so far, and its `partial` is true.

    Warns
    -----
    ConvergenceWarning
        If an R-hat exceeds 1.01, an effective sample size is below 400, or a draw diverged; or if
        more than the odd one did before the chains were started again.
        Among hundreds of entries of one parameter, an R-hat within chance does not count.
    """
    settings = Settings(
        draws=draws,
        warmup=warmup,
        chains=chains,
        seed=seed,
        smoothing=smoothing,
        sampler=sampler,
        reparameterize=reparameterize,
        init=init,
        progress=progress,
        executor=executor,
        checkpoint=checkpoint,
    )
    checks.instance("model", model, Model, "px.Model(params, log_likelihood, data, priors)")
    labels = {name: p.labels for name, p in model.params.items() if p.labels is not None}
    kind = Kind(words=priors_in_words(model.priors, {}))
    result = draw(model, settings, lambda values, run: Result(Draws(values, labels), run, kind))
    result.warn_if_doubtful()
    return Posterior(result)


@single_threaded_blas()
def draw(
    model: Model, settings: Settings, finish: Finish, imputer: Imputer | None = None
) -> Result:
    """Sample without warning."""
    first = sampler_or_default(settings.sampler)
    if first._biased and first.step_size is None and not settings.warmup:
        raise InputError("With warmup=0, give the sampler a step_size: warm-up is what finds one.")
    began = time.perf_counter()
    plan = Plan(model, settings.smoothing, settings.reparameterize, walled=not first._biased)
    kinds = [(name, repr(parameter)) for name, parameter in model.params.items()]
    size = sum(math.prod(parameter.shape) for parameter in model.params.values())
    settings.begin(
        (repr(kinds), plan.likelihood, plan.terms, imputer and imputer.placed.gaps), size
    )
    pilot_seed, *seeds = np.random.SeedSequence(settings.seed).spawn(1 + settings.chains)
    with jax.enable_x64(True):
        density, basins = prepare(plan, first, settings.init, pilot_seed)
    target = density.target
    settings.confirm(target)

    def result_of(trace: Trace) -> Result:
        run = Run(
            stats=trace.stats,
            smoothing={label: float(term.smoothing) for label, term in target.smoothed().items()},
            distances=trace.distances,
            sampler=type(first).__name__,
            biased=first._biased,
            seed=settings.seed,
            warmup=settings.warmup,
            pointwise=plan.likelihood.pointwise(trace.values),
            terms=plan.likelihood.terms(),
            seconds=time.perf_counter() - began,
        )
        values = {name: trace.values[name] for name in target.names()}
        return finish(plan.likelihood.reported(values), run)

    def chains_of(sampler: Sampler) -> list[Chain]:
        kind = Chain if imputer is None else partial(ImputingChain, imputer)
        with jax.enable_x64(True):
            return [
                kind(density, sampler, basins[index % len(basins)], seed)
                for index, seed in enumerate(seeds)
            ]

    # Smaller steps cure the odd divergence. An envelope's wall is met too rarely to tune them by.
    retries = ([0.95, 0.99] if target.smoothed() else [0.95]) if settings.sampler is None else []
    samplers = [first, *(NUTS(target_accept=rate) for rate in retries)]
    return run_to_convergence([partial(chains_of, each) for each in samplers], settings, result_of)
