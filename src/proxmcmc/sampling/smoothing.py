"""The choice of λ for terms that have no exact coordinates.

An envelope is a wall of width √λ, so λ is set from the posterior's standard deviation s across that
wall. A wall moves an inequality's boundary outwards by 1.25·√λ, a first-order error, so there
√λ = 0.05·s. Around a set of lower dimension it only adds a variance of λ, so there √λ = 0.25·s.
Since s itself depends on λ, pilot runs repeat the rule until it settles.
"""

import jax
import numpy as np

from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.model.terms import ProximalTerm
from proxmcmc.sampling.chain import Chain
from proxmcmc.sampling.coordinates.plan import Plan
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.kernels.base import Sampler
from proxmcmc.sampling.start import find_mode, laplace_draws

_SOLID, _THIN = 0.05, 0.25
_ABSENT = 1e30  # a λ at which an envelope does nothing


def choose_smoothing(
    plan: Plan, sampler: Sampler, values: Values, seed: np.random.SeedSequence
) -> Values:
    """Settle every open λ of `plan`, and return a start that suits them."""
    undecided = [index for index, wanted in plan.smoothing.items() if wanted == "auto"]
    if not undecided:
        return values
    plan.smoothing |= dict.fromkeys(undecided, _ABSENT)
    for attempt in range(8):
        density = Density(plan.target())
        metric = find_mode(density, density.target.completed(values), sampler.metric)
        if attempt == 0:  # without its envelopes the posterior may be improper, so run no chain
            draws = laplace_draws(density, metric)
        else:
            pilot = Chain(density, sampler, metric, seed)
            pilot.warm_up(60)
            draws = pilot.draw(60).values
            values = {name: rows[-1] for name, rows in draws.items()}
        settled = attempt > 0
        for index in undecided:
            term = density.target.terms[index]
            assert isinstance(term, ProximalTerm)
            width = _THIN if term._is_thin(plan.params[term.parameter].shape) else _SOLID
            wanted = float(np.clip((width * _spread(term, draws)) ** 2, 1e-200, 1e200))
            if not 0.5 < wanted / term.smoothing < 2:
                plan.smoothing[index], settled = wanted, False
        if settled:
            break
    reach = 1e6 if settled else 1000  # λ also settles once rounding is all that moves the pilot
    for label, term in density.target.smoothed().items():
        if np.abs(_offsets(term, draws)[1]).max(axis=1).min() > reach * np.sqrt(term.smoothing):
            raise InputError(
                f"No draw comes near {label}, however small λ is. The constraints seem to leave an "
                "empty set."
            )
    return values


@jax.jit
def _offsets(term: ProximalTerm, draws: Values) -> tuple[jax.Array, jax.Array]:
    """Each draw's point, and its offset from the set, as flat rows."""

    def flat(values: Values) -> tuple[jax.Array, jax.Array]:
        point = term._point(values)
        here, there = (
            jax.numpy.concatenate([part.ravel() for part in jax.tree.leaves(tree)])
            for tree in (point, term._nearest(point, term.smoothing)[0])
        )
        return here, here - there

    return jax.lax.map(flat, draws)


def _spread(term: ProximalTerm, draws: Values) -> float:
    """The standard deviation of the entries that leave the set; failing that, the smallest."""
    points, offsets = map(np.asarray, _offsets(term, draws))
    variances, shares = points.var(axis=0), np.sum(offsets**2, axis=0)
    moving = (variances > 0) & np.isfinite(variances)
    if not moving.any():
        return 1.0
    if not shares[moving].sum() > 0:
        return float(np.sqrt(variances[moving].min()))
    return float(np.average(1 / variances[moving], weights=shares[moving]) ** -0.5)
