"""Coordinates that straighten the funnel between a penalised parameter and its own scale."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.base import Likelihood, Quadratic
from proxmcmc.sampling.coordinates.charts import Chart, Cholesky, Identity, Linear
from proxmcmc.sampling.coordinates.radius import Radius


class Whitened(Chart):
    """θ = m(σ, τ) + C(σ, τ)^½·ζ, with the mean and covariance of the ridge posterior.

    Where the data say little, θ spreads as far as its own norm allows, so a sampler needs small
    steps when the norm is small and many when it is large. The ridge prior N(0, τ²) has the same
    funnel, and undoes it if τ follows the norm. So the last coordinate is an auxiliary variable,

        log τ ~ N(log((P(θ) + offset) / κ), 1 / d),

    where κ is P at a typical point of unit variance. It is drawn given θ, so θ's posterior is
    unchanged.

    `quadratic` is the likelihood in the coordinates of `inner`. It may be approximate, which costs
    only speed. `weights` multiply the ridge's precision 1 / τ², and can differ between
    coordinates only if the quadratic is diagonal.
    """

    _static = ("noise",)

    def __init__(
        self, inner: Chart, quadratic: Quadratic, radius: Radius, weights: Array = 1.0
    ) -> None:
        super().__init__(inner.name, inner.shape, inner.size + 1)
        self.inner = inner
        self.noise, self.directions, self.singular, self.projected = quadratic
        self.radius = radius
        self.weights = weights
        self.count = float(np.count_nonzero(np.broadcast_to(weights, inner.size)))
        share = inner.size / math.prod(inner.shape) if inner.orthonormal else 1.0
        self.kappa = radius.penalty._typical_value(inner.shape) * math.sqrt(share)

    @property
    def decorrelates(self) -> bool:
        return isinstance(self.inner, Identity | Linear)

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        zeta, log_tau = coordinates[:-1], coordinates[-1]
        tau = jnp.exp(log_tau)
        mean, sd, log_volume = self._ridge(earlier, tau, jnp)
        if len(sd) == len(zeta):
            along = mean + sd * zeta
            flat = along if self.directions is None else along @ self.directions
        else:
            seen = self.directions @ zeta
            along = mean + sd * seen
            flat = tau * zeta + (along - tau * seen) @ self.directions
        if isinstance(self.inner, Identity):
            earlier[f"{self.name}: along directions"] = along
        theta, log_jacobian = self.inner.decode(flat, earlier)
        log_jacobian += log_volume + (len(zeta) - len(sd)) * log_tau
        expected = jnp.log((self.radius(theta) + self.radius.offset) / self.kappa)
        return theta, log_jacobian - self.count * (log_tau - expected) ** 2 / 2

    def encode(self, values: Values) -> np.ndarray:
        flat = self.inner.encode(values)
        tau = (self.radius.penalty._at(values[self.name]) + self.radius.offset) / self.kappa
        mean, sd, _ = self._ridge(values, tau, np)
        seen = flat if self.directions is None else self.directions @ flat
        zeta = (seen - mean) / sd
        if self.directions is not None and len(sd) < len(flat):
            zeta = flat / tau + (zeta - seen / tau) @ self.directions
        return np.append(zeta, np.log(tau))

    def _ridge(self, values: Values, tau: Array, xp: Any) -> tuple[Array, Array, Array]:
        """The ridge posterior's mean and standard deviation along each direction, and the
        logarithm of its volume."""
        precision = 1.0 if self.noise is None else 1 / values[self.noise]
        total = self.singular**2 * precision + self.weights * tau**-2
        sd = 1 / xp.sqrt(total)
        return sd**2 * self.singular * self.projected * precision, sd, -xp.sum(xp.log(total)) / 2


class _Masked(Whitened):
    """Where each coordinate is observed once or not at all, there are only two variances."""

    def _ridge(self, values: Values, tau: Array, xp: Any) -> tuple[Array, Array, Array]:
        sigma2, observed = 1.0 if self.noise is None else values[self.noise], xp.sum(self.singular)
        share = tau**2 / (tau**2 + sigma2)
        sd = xp.sqrt(share * sigma2)
        log_volume = observed * xp.log(sd) + (len(self.singular) - observed) * xp.log(tau)
        return share * self.projected, xp.where(self.singular > 0, sd, tau), log_volume


def whiten(chart: Chart, likelihood: Likelihood, radius: Radius) -> Chart:
    """`chart` whitened, if the likelihood offers what that takes, and otherwise as it is.

    The choice depends on shapes and not on data, so that a second fit compiles nothing.
    """
    if radius.penalty._degree() != 1 or not chart.size:
        return chart
    if isinstance(chart, Cholesky) and (wishart := likelihood.wishart(chart.name)) is not None:
        return _whitened_factor(chart, radius, *wishart)
    quadratic = likelihood.quadratic(chart.name)
    if quadratic is None or not chart.orthonormal or len(radius.penalty._null_space(chart.shape)):
        return chart
    if isinstance(chart, Linear):
        quadratic = quadratic.restricted(chart.origin, chart.basis)
    masked = quadratic.directions is None and np.isin(quadratic.singular, (0, 1)).all()
    return (_Masked if masked else Whitened)(chart, quadratic, radius)


def _whitened_factor(chart: Cholesky, radius: Radius, scatter: np.ndarray, count: float) -> Chart:
    """The funnel arises when Θ is nearly diagonal. Then Θⱼₖ ≈ Lⱼₖ·Lₖₖ, and the Lⱼₖ are nearly
    independent, each with precision scatterⱼⱼ."""
    order = len(scatter)
    rows, columns = np.tril_indices(order, -1)
    centre = chart.encode({chart.name: np.linalg.inv(scatter / count)})
    singular = np.sqrt(np.r_[np.full(order, 2 * count), np.diag(scatter)[rows]])
    weights = np.r_[np.zeros(order), count / np.diag(scatter)[columns]]
    return Whitened(chart, Quadratic(None, None, singular, singular * centre), radius, weights)
