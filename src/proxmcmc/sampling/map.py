"""The posterior mode, by the method of multipliers."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import ConvergenceWarning, warn
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.model import Model
from proxmcmc.model.moreau import moreau_envelope, squared_distance
from proxmcmc.model.terms import Constraint, Smoothing, checked_smoothing
from proxmcmc.sampling.coordinates.plan import Plan
from proxmcmc.sampling.coordinates.target import Target
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.metric import fit_to_curvature
from proxmcmc.sampling.start import climb, find_mode, initial_values, laplace_draws

_TOLERANCE = 1e-6  # in posterior standard deviations


def map_estimate(
    model: Model, *, smoothing: Smoothing = "auto", init: dict[str, Any] | None = None
) -> dict[str, np.ndarray]:
    """The point of highest posterior density in the model's own parameters, with no Jacobians.

    Parameters
    ----------
    model : Model
    smoothing : "auto" or float
        "auto" and 0 give the exact mode for every kind of term, with a lasso's exact zeros.
        A positive λ gives the mode of the paper's π^λ.
    init : dict, optional
        Values from which to search. A non-convex model may have modes that the search misses.

    Returns
    -------
    dict
        The value of each parameter, and of each epigraph's α.

    Examples
    --------
    >>> import jax.numpy as jnp, proxmcmc as px
    >>> model = px.Model(
    ...     {"x": px.Real(2)},
    ...     lambda p, y: -jnp.sum((y - p["x"]) ** 2) / 2,
    ...     data=[3.0, 0.5],
    ...     priors=[px.Penalty("x", px.penalties.L1(), strength=1)],
    ... )
    >>> px.map_estimate(model)["x"].round(4)
    array([2., 0.])
    """
    checks.instance("model", model, Model, "px.Model(params, log_likelihood, data, priors)")
    plan = Plan(model, checked_smoothing(smoothing), reparameterize=False)
    plan.smoothing = {
        i: 0.0 if wanted == "auto" else wanted for i, wanted in plan.smoothing.items()
    }
    with jax.enable_x64(True):
        target = plan.target()
        found = [_search(target, target.completed(initial_values(plan, init)))]
        if (shrunken := target.shrunken(found[0][1])) is not None:
            found.append(_search(target, shrunken))  # the second mode that `basins` describes
    _, values, converged = max(found, key=lambda result: result[0])
    if not converged:
        warn(
            "The search for the mode did not converge. The density may be unbounded or flat: give "
            "every parameter a proper prior, or start nearer with init=.",
            ConvergenceWarning,
        )
    return {name: np.asarray(values[name]) for name in target.names()}


class _Augmented(Target):
    """The augmented Lagrangian: each g^λ, λ ≥ 0, becomes g^(λ + μ) at a shifted point.

    The shifts are μ times the multipliers. At their fixed point the maximum is that of the original
    density, although μ stays large enough for the problem to be smooth and well conditioned.
    """

    def __init__(self, target: Target, values: Values) -> None:
        vars(self).update(vars(target))
        points = {label: term._point(values) for label, term in target.smoothed().items()}
        self.shifts = jax.tree.map(lambda part: np.zeros(np.shape(part)), points)
        self.mu = dict.fromkeys(points, 1e30)

    def log_density(self, position: Array) -> Array:
        values, _ = self.decode(position)
        total, smoothed = self.likelihood(values), self.smoothed()
        for label, term in zip(self.labels, self.terms, strict=True):
            if label not in smoothed:
                total += term._log_density(values)
                continue
            rough = smoothed[label]
            point = jax.tree.map(jnp.add, rough._point(values), self.shifts[label])
            envelope = moreau_envelope(rough._nearest, point, rough.smoothing + self.mu[label])
            total += rough._smooth_part(values) - envelope
        return total


@jax.jit
def _update(target: _Augmented, position: Array) -> tuple[Values, Values, Values]:
    """The next shifts, how far each moved, and the parameters at their proximal points."""
    values, _ = target.decode(position)
    shifts, moves, snapped = {}, {}, dict(values)
    # Penalties come last, so that it is their zeros that end up exact.
    terms = sorted(target.smoothed().items(), key=lambda item: not isinstance(item[1], Constraint))
    for label, term in terms:
        point = jax.tree.map(jnp.add, term._point(values), target.shifts[label])
        total = term.smoothing + target.mu[label]
        nearest, _ = term._nearest(point, total)
        share = target.mu[label] / total
        shifts[label] = jax.tree.map(lambda a, b, share=share: share * (a - b), point, nearest)
        moves[label] = jnp.sqrt(squared_distance(shifts[label], target.shifts[label]))
        for name, part in zip(term._names(), jax.tree.leaves(nearest), strict=True):
            snapped[name] = jnp.where(term.smoothing == 0, part, snapped[name])
    return shifts, moves, snapped


def _search(plain: Target, values: Values) -> tuple[float, Values, bool]:
    """The height of the mode reached from `values`, the mode, and whether the search converged."""
    target = _Augmented(plain, values)
    density = Density(target)
    draws = laplace_draws(density, find_mode(density, values, "diagonal"))
    # An entry that only the penalty bounds has no spread here, so the values' size caps it.
    scales = {
        label: min(
            float(np.median(draws[term.parameter].std(axis=0))),
            1 + float(np.abs(values[term.parameter]).max()),
        )
        for label, term in target.smoothed().items()
    }
    target = target._replace(mu={label: 0.1 * scale**2 for label, scale in scales.items()})
    density = Density(target)
    metric = find_mode(density, values, "auto")
    before = dict.fromkeys(scales, np.inf)
    for _ in range(100):
        position = climb(density, metric, iterations=1000, tolerance=1e-9)
        shifts, moves, mode = jax.device_get(_update(target, position))
        height, gradient = density(position)
        settled = all(moves[label] <= _TOLERANCE * scales[label] for label in scales)
        if settled:
            break
        slow = {label: 0.25 if moves[label] > 0.5 * before[label] else 1.0 for label in scales}
        target = target._replace(
            mu={label: target.mu[label] * slow[label] for label in scales},
            shifts={k: jax.tree.map(lambda s, f=slow[k]: s * f, shifts[k]) for k in scales},
        )
        density, metric, before = Density(target), metric._replace(centre=position), moves
        if min(slow.values()) < 1:
            metric = fit_to_curvature(density, metric)
    # The envelope at a shifted point holds the multiplier's own square, which the density does not.
    height += sum(
        float(squared_distance(shift, jax.tree.map(np.zeros_like, shift))) / (2 * target.mu[label])
        for label, shift in target.shifts.items()
    )
    flat = (
        np.abs(position).max() > 1 and abs(density(2 * position)[0] - density(position)[0]) < 1e-6
    )
    return height, mode, settled and not flat and np.abs(metric.pull_back(gradient)).max() < 1e-2
