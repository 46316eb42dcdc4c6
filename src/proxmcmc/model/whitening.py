"""Coordinates that straighten the funnel between a penalised parameter and its own scale."""

import math

import jax.numpy as jnp
import numpy as np

from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.charts import Chart, Cholesky, Identity, Linear
from proxmcmc.model.likelihoods.base import Likelihood, Quadratic
from proxmcmc.model.radius import Radius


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
        mean, sd = self._ridge(earlier, tau)
        if self.directions is None:
            flat = mean + sd * zeta
        elif len(sd) == len(zeta):
            flat = (mean + sd * zeta) @ self.directions
        else:
            flat = tau * zeta + (mean + (sd - tau) * (self.directions @ zeta)) @ self.directions
        theta, log_jacobian = self.inner.decode(flat, earlier)
        log_jacobian += jnp.sum(jnp.log(sd)) + (len(zeta) - len(sd)) * log_tau
        expected = jnp.log((self.radius(theta) + self.radius.offset) / self.kappa)
        return theta, log_jacobian - self.count * (log_tau - expected) ** 2 / 2

    def encode(self, values: Values) -> np.ndarray:
        flat = self.inner.encode(values)
        tau = (self.radius.of(values[self.name]) + self.radius.offset) / self.kappa
        mean, sd = self._ridge(values, tau)
        seen = flat if self.directions is None else self.directions @ flat
        zeta = (seen - mean) / sd
        if self.directions is not None and len(sd) < len(flat):
            zeta = flat / tau + (zeta - seen / tau) @ self.directions
        return np.append(zeta, np.log(tau))

    def _ridge(self, values: Values, tau: Array) -> tuple[Array, Array]:
        """The ridge posterior's mean and standard deviation along each direction."""
        sigma2 = 1.0 if self.noise is None else values[self.noise]
        variance = 1 / (self.singular**2 / sigma2 + self.weights / tau**2)
        return variance * self.singular * self.projected / sigma2, variance**0.5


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
    return Whitened(chart, quadratic, radius)


def _whitened_factor(chart: Cholesky, radius: Radius, scatter: np.ndarray, count: float) -> Chart:
    """The funnel arises when Θ is nearly diagonal. Then Θⱼₖ ≈ Lⱼₖ·Lₖₖ, and the Lⱼₖ are nearly
    independent, each with precision scatterⱼⱼ."""
    order = len(scatter)
    rows, columns = np.tril_indices(order, -1)
    centre = chart.encode({chart.name: np.linalg.inv(scatter / count)})
    singular = np.sqrt(np.r_[np.full(order, 2 * count), np.diag(scatter)[rows]])
    weights = np.r_[np.zeros(order), count / np.diag(scatter)[columns]]
    return Whitened(chart, Quadratic(None, None, singular, singular * centre), radius, weights)
