"""Distributions of a response, given its linear predictor η."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from scipy.special import expit

from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Values


class Family(Node):
    noise: ClassVar[str | None] = None  # the parameter that divides the information, if any

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        """For each observation, up to terms that hold no parameter."""
        raise NotImplementedError

    def link(self, y: np.ndarray) -> np.ndarray:
        """An η near each observation, from which to start fitting."""
        raise NotImplementedError

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        """For reweighted least squares: the score, the information, and the family's own
        parameters, roughly."""
        raise NotImplementedError


class Bernoulli(Family):
    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        return jax.nn.log_sigmoid((2 * y - 1) * eta)

    def link(self, y: np.ndarray) -> np.ndarray:
        return 2 * y - 1

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        return y - expit(eta), expit(eta) * expit(-eta), {}


class Poisson(Family):
    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        return y * eta - jnp.exp(eta)

    def link(self, y: np.ndarray) -> np.ndarray:
        return np.log(y + 0.5)

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        return y - np.exp(eta), np.exp(eta), {}


class NegativeBinomial(Poisson):
    """Mean μ = exp(η), and variance μ + dispersion·μ²."""

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        size = 1 / values["dispersion"]
        log_odds = eta - jnp.log(size)
        return (
            gammaln(y + size)
            - gammaln(size)
            + y * log_odds
            - (y + size) * jax.nn.softplus(log_odds)
        )

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        mean = np.exp(eta)
        dispersion = np.clip(np.mean((y - mean) ** 2 - mean) / np.mean(mean**2), 1e-3, 10)
        inflation = 1 + dispersion * mean
        return (y - mean) / inflation, mean / inflation, {"dispersion": dispersion}


class StudentT(Family):
    """η plus √sigma2 times a t variable with nu degrees of freedom."""

    noise = "sigma2"

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        nu, spread = values["nu"], values["nu"] * values["sigma2"]
        constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - jnp.log(spread) / 2
        return constant - (nu + 1) / 2 * jnp.log1p((y - eta) ** 2 / spread)

    def link(self, y: np.ndarray) -> np.ndarray:
        return np.full_like(y, np.median(y))

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        nu, squares = 4.0, (y - eta) ** 2
        typical = np.median(squares) or np.mean(squares)
        sigma2 = max(typical / 0.55, 1e-20 * np.median(y**2), 1e-300)  # the median of t² is 0.55
        weights = (nu + 1) / (nu * sigma2 + squares)
        return weights * (y - eta), weights, {"sigma2": sigma2, "nu": nu}
