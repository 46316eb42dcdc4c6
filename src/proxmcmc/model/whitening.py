"""Coordinates that straighten the funnel between a penalised parameter and its own scale."""

import math

import jax.numpy as jnp
import numpy as np

from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.charts import Chart
from proxmcmc.model.likelihoods.base import Quadratic
from proxmcmc.model.radius import Radius


class Whitened(Chart):
    """θ = m(σ, τ) + C(σ, τ)^½·ζ, with the mean and covariance of the ridge posterior.

    Where the data say little, θ spreads as far as its own norm allows, so a sampler needs small
    steps when the norm is small and many when it is large. The ridge prior N(0, τ²) has the same
    funnel, and undoes it if τ follows the norm. So the last coordinate is an auxiliary variable,

        log τ ~ N(log(radius(θ) / κ), 1 / d),

    where κ is P at a typical point of unit variance. It is drawn given θ, so θ's posterior is
    unchanged.

    `inner` is a chart of orthonormal directions, in whose coordinates `quadratic` is stated.
    """

    _static = ("noise",)
    whitens = True

    def __init__(self, inner: Chart, quadratic: Quadratic, radius: Radius) -> None:
        super().__init__(inner.name, inner.shape, inner.size + 1)
        self.inner = inner
        self.noise, self.directions, self.singular, self.projected = quadratic
        self.radius = radius
        share = inner.size / math.prod(inner.shape)
        self.kappa = radius.penalty._typical_value(inner.shape) * math.sqrt(share)

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        zeta, log_tau = coordinates[:-1], coordinates[-1]
        tau, d = jnp.exp(log_tau), self.inner.size
        mean, sd = self._ridge(earlier[self.noise], tau)
        if self.directions is None:
            flat = mean + sd * zeta
        elif len(sd) == d:
            flat = (mean + sd * zeta) @ self.directions
        else:
            flat = tau * zeta + (mean + (sd - tau) * (self.directions @ zeta)) @ self.directions
        theta, _ = self.inner.decode(flat, earlier)
        expected = jnp.log(self.radius(theta) / self.kappa)
        log_jacobian = jnp.sum(jnp.log(sd)) + (d - len(sd)) * log_tau
        return theta, log_jacobian - d * (log_tau - expected) ** 2 / 2

    def encode(self, values: Values) -> np.ndarray:
        flat = self.inner.encode(values)
        tau = self.radius.of(values[self.name]) / self.kappa
        mean, sd = self._ridge(values[self.noise], tau)
        seen = flat if self.directions is None else self.directions @ flat
        zeta = (seen - mean) / sd
        if self.directions is not None and len(sd) < len(flat):
            zeta = flat / tau + (zeta - seen / tau) @ self.directions
        return np.append(zeta, np.log(tau))

    def _ridge(self, sigma2: Array, tau: Array) -> tuple[Array, Array]:
        """The ridge posterior's mean and standard deviation along each direction."""
        variance = 1 / (self.singular**2 / sigma2 + 1 / tau**2)
        return variance * self.singular * self.projected / sigma2, variance**0.5
