"""From a model to its posterior."""

import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from proxmcmc._core import checks
from proxmcmc.model.coordinates import Plan
from proxmcmc.model.model import Model
from proxmcmc.model.terms import Smoothing, checked_smoothing
from proxmcmc.posterior.posterior import Posterior, Run
from proxmcmc.sampling.chain import Chain, Trace
from proxmcmc.sampling.kernels.base import Sampler
from proxmcmc.sampling.kernels.nuts import NUTS
from proxmcmc.sampling.preparation import prepare
from proxmcmc.sampling.progress import progress_bar
from proxmcmc.sampling.threads import run_chains


def sample(
    model: Model,
    *,
    draws: int = 1000,
    warmup: int = 500,
    chains: int = 4,
    seed: int | None = None,
    smoothing: Smoothing = "auto",
    sampler: Sampler | None = None,
    reparameterize: bool = True,
    init: dict[str, Any] | None = None,
    progress: bool = True,
) -> Posterior:
    """Draw from a model's posterior.

    Parameters
    ----------
    model : Model
    draws, warmup : int
        Iterations of each chain that are kept, and that come first to tune the sampler.
    chains : int
        They run in parallel, on as many threads as there are cores.
    seed : int, optional
        The same seed gives the same draws on the same machine and library versions.
    smoothing : "auto" or float
        "auto" samples each term exactly where it can, and otherwise through an envelope whose λ
        suits the posterior's scale. A positive λ gives the paper's π^λ. Zero insists on exactness.
    sampler : a member of `proxmcmc.samplers`, default NUTS()
    reparameterize : bool
        False samples in the paper's coordinates. The posterior is the same, only slower.
    init : dict, optional
        Values of some parameters, from which the search for the mode begins.
    progress : bool
        Show a bar on a terminal or in a notebook.

    Returns
    -------
    Posterior

    Warns
    -----
    ConvergenceWarning
        If an R-hat exceeds 1.01, an effective sample size is below 400, or a draw diverged.
    """
    posterior = draw_posterior(
        model,
        draws=draws,
        warmup=warmup,
        chains=chains,
        seed=seed,
        smoothing=smoothing,
        sampler=sampler,
        reparameterize=reparameterize,
        init=init,
        progress=progress,
    )
    posterior._warn_if_doubtful()
    return posterior


def draw_posterior(
    model: Model,
    *,
    draws: int,
    warmup: int,
    chains: int,
    seed: int | None,
    smoothing: Smoothing,
    progress: bool,
    sampler: Sampler | None = None,
    reparameterize: bool = True,
    init: dict[str, Any] | None = None,
) -> Posterior:
    """`sample` without the diagnostics, for callers that first transform the draws."""
    checks.instance("model", model, Model, "px.Model(params, log_likelihood, data, priors)")
    draws = checks.whole_number("draws", draws, 1)
    warmup = checks.whole_number("warmup", warmup, 0)
    chains = checks.whole_number("chains", chains, 1)
    entropy = fresh_seed() if seed is None else checks.whole_number("seed", seed, 0)
    kernel = NUTS() if sampler is None else sampler
    checks.instance("sampler", kernel, Sampler, "px.samplers.NUTS()")
    began = time.perf_counter()
    plan = Plan(model, checked_smoothing(smoothing), checks.flag("reparameterize", reparameterize))
    pilot_seed, *seeds = np.random.SeedSequence(entropy).spawn(1 + chains)

    with (
        jax.enable_x64(True),
        progress_bar(chains * (warmup + draws), checks.flag("progress", progress)) as show,
    ):
        density, basins = prepare(plan, kernel, init, pilot_seed)

        def run(index: int, report: Callable[[int], None]) -> Trace:
            chain = Chain(density, kernel, basins[index % len(basins)], seeds[index], report)
            chain.warm_up(warmup)
            return chain.draw(draws)

        trace = jax.tree.map(lambda *parts: np.stack(parts), *run_chains(run, chains, show))

    smoothed = density.target.smoothed()
    return Posterior(
        draws={name: trace.values[name] for name in density.target.names()},
        labels={name: p.labels for name, p in model.params.items() if p.labels is not None},
        run=Run(
            stats=trace.stats,
            smoothing={label: float(term.smoothing) for label, term in smoothed.items()},
            distances=trace.distances,
            sampler=type(kernel).__name__,
            biased=kernel._biased,
            seed=entropy,
            warmup=warmup,
            seconds=time.perf_counter() - began,
        ),
    )


def fresh_seed() -> int:
    return int(np.random.default_rng().integers(2**31))
