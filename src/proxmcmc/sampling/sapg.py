"""Empirical Bayes by the stochastic approximation proximal gradient method (Vidal et al., 2020)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.errors import ConvergenceWarning, InputError, warn
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.model import Model
from proxmcmc.model.terms import Smoothing
from proxmcmc.posterior.diagnostics import standard_error
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.progress import progress_bar
from proxmcmc.running.settings import Settings
from proxmcmc.sampling.chain import Chain
from proxmcmc.sampling.coordinates.plan import Plan
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.empirical import EmpiricalModel, JointDensity
from proxmcmc.sampling.kernels.base import Sampler
from proxmcmc.sampling.kernels.nuts import sampler_or_default
from proxmcmc.sampling.preparation import prepare
from proxmcmc.sampling.start import initial_values


@dataclass(frozen=True, eq=False)
class SAPGResult:
    """What `sapg` found.

    Attributes
    ----------
    strength : float
    sigma2 : float or None
        The noise variance, if it was estimated.
    model : Model
        The model with both held at those values, ready for `sample`. Its intervals leave out the
        uncertainty of the two.
    trace : pandas.DataFrame
        Their values at each iteration.
    biased : bool
        Whether the sampler had no Metropolis correction, which biases the estimates too.
    """

    strength: float
    sigma2: float | None
    model: Model
    trace: pd.DataFrame
    biased: bool

    def __repr__(self) -> str:
        return f"SAPGResult(strength={self.strength}, sigma2={self.sigma2}, biased={self.biased})"


def sapg(
    model: Model,
    *,
    noise: str | None = "auto",
    iterations: int = 1000,
    log_scale: bool = True,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    smoothing: Smoothing = "auto",
    sampler: Sampler | None = None,
    init: dict[str, Any] | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> SAPGResult:
    """Estimate a penalty's strength, and the noise variance, by maximum marginal likelihood.

    Each iteration takes one step of a Markov chain, then moves the two along the gradient of the
    joint log-density. The estimates are their averages over the second half.

    Parameters
    ----------
    model : Model
        It has one `Penalty`, which must be homogeneous. Its strength is the starting value.
    noise : str, None or "auto"
        The positive scalar parameter to estimate and not sample; "auto" is "sigma2" if there is
        one. A `Prior` on it counts, which keeps it from collapsing to zero.
    iterations : int
    log_scale : bool
        Update the logarithms, which needs no bounds. False gives the paper's linear updates.
    bounds : dict, optional
        (lower, upper) for "strength" and for "sigma2". Required if `log_scale` is False.
    smoothing, sampler, init, seed, progress
        As in `sample`. The paper's kernel is ``MYULA(step_size=γ, thin=1)``; it starts at `init`.

    Returns
    -------
    SAPGResult

    Warns
    -----
    ConvergenceWarning
        If an estimate is still drifting, or rests on one of its bounds.
    """
    checks.instance("model", model, Model, "px.Model(params, log_likelihood, data, priors)")
    iterations = checks.whole_number("iterations", iterations, 20)
    settings = Settings(
        draws=1,
        warmup=0,
        chains=1,
        seed=seed,
        smoothing=smoothing,
        sampler=sampler,
        progress=progress,
    )
    kernel, stream = sampler_or_default(sampler), np.random.SeedSequence(settings.seed)
    with jax.enable_x64(True), single_threaded_blas():
        start = initial_values(Plan(model, settings.smoothing, True), init)
        empirical = EmpiricalModel(model, noise, start)
        names, estimates = empirical.names, empirical.first
        low, high = _checked_bounds(bounds, names, checks.flag("log_scale", log_scale))
        estimates = np.clip(estimates, low, high)
        plan = Plan(empirical.at(estimates), settings.smoothing, True)
        density, basins = prepare(plan, kernel, None, stream)
        chain = Chain(density, kernel, basins[0], stream)
        tuned = kernel.step_size is None
        if not tuned:
            chain.move_to(density.target.encode(density.target.completed(start)))
        path, scores, fits, information = [], [], [], np.zeros(len(names))
        with progress_bar(iterations, settings.progress, settings.tell) as show:
            for index in range(iterations):
                chain.retarget(Density(empirical.moved(density.target, estimates)))
                if tuned and index in (0, iterations // 40, iterations // 10, iterations // 2):
                    chain.warm_up(100)  # the posterior's scales move with the estimates
                draw = {name: rows[0] for name, rows in chain.draw(1).values.items()}
                score, curvature, fit = map(
                    np.asarray, _score(empirical.log_joint, draw, np.log(estimates))
                )
                # Dividing a score by its own draw's curvature would bias the estimate, so the
                # divisor is a running mean, and is frozen before the averaging begins.
                if index < iterations // 2:
                    information += (np.maximum(abs(curvature), 1) - information) / min(index + 1, 5)
                decay = (index + 2) ** -0.8
                if log_scale:
                    # With few unknowns the score is noisy, and long steps would wander off.
                    gain = np.minimum(np.minimum(np.sqrt(information), 10) * decay, 1)
                    estimates = estimates * np.exp(np.clip(gain * score / information, -1, 1))
                else:
                    estimates = (
                        estimates + 10 * decay / empirical.log_joint.power * score / estimates
                    )
                estimates = np.clip(estimates, low, high)
                path.append(estimates)
                scores.append(score)
                fits.append(fit)
                show(index + 1)
    kept = slice(iterations // 2, None)
    final = np.mean(path[kept], axis=0)
    if np.std(fits[kept]) < 0.2:
        warn(
            f"The strength, {final[0]:.3g}, is so large that the data no longer move the "
            "parameter. They show no signal, and the marginal likelihood may have no maximum. "
            "Use px.Epigraph.",
            ConvergenceWarning,
        )
    for at, name in enumerate(names):
        pinned = float(np.mean([row[at] in (low[at], high[at]) for row in path[kept]])) > 0.2
        _warn_if_unsettled(name, np.array(path[kept])[:, at], np.array(scores[kept])[:, at], pinned)
    return SAPGResult(
        strength=float(final[0]),
        sigma2=float(final[1]) if len(final) > 1 else None,
        model=empirical.at(final),
        trace=pd.DataFrame(path, columns=names).rename_axis("iteration"),
        biased=kernel._biased,
    )


@jax.jit
def _score(log_joint: JointDensity, draw: Values, logs: Array) -> tuple[Array, ...]:
    """The joint log-density's slope and curvature in each logarithm. They do not interact.
    Last comes the log-likelihood."""
    slope = jax.grad(lambda logs: log_joint(draw, jnp.exp(logs)))
    return *jax.jvp(slope, (logs,), (-jnp.ones_like(logs),)), log_joint.fit(draw, jnp.exp(logs))


def _checked_bounds(bounds: Any, names: tuple[str, ...], log_scale: bool) -> np.ndarray:
    given = (
        {} if bounds is None else checks.instance("bounds", bounds, dict, "{'strength': (1, 9)}")
    )
    for name, pair in given.items():
        if name not in names:
            raise InputError(checks.unknown_name("estimate", name, names))
        ends = checks.finite_array(f"bounds[{name!r}]", pair)
        if ends.shape != (2,) or not 0 < ends[0] <= ends[1]:
            raise InputError(f"bounds[{name!r}] must be 0 < lower ≤ upper, not {pair!r}.")
    if not log_scale and len(given) < len(names):
        raise InputError(f"Linear updates need bounds for {checks.listing(names)}.")
    return np.array([given.get(name, (1e-150, 1e150)) for name in names], dtype=float).T


def _warn_if_unsettled(name: str, path: np.ndarray, scores: np.ndarray, pinned: bool) -> None:
    """At a maximum of the marginal likelihood the score averages zero."""
    if pinned:
        message = "rests on a bound, so the bound sets it and not the data. Widen the bounds."
    elif abs(scores.mean()) > 4 * standard_error(scores) or path.max() > 100 * path.min():
        message = "is still drifting. Raise iterations, or start from that value."
    else:
        return
    warn(f"The SAPG estimate of {name}, {path.mean():.3g}, {message}", ConvergenceWarning)
