"""Overdispersed counts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jax, jnp, jspecial
from proxmcmc._core.distributions import Distribution, Gamma
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.poisson import LARGEST_LOG_MEAN, Poisson


class NegativeBinomial(Poisson):
    """Mean μ = exp(η), and variance μ + dispersion·μ²."""

    name = "negative_binomial"
    title = "Negative-binomial regression"
    sentence = "{response!r} is an overdispersed count whose log mean is {total}."

    def priors(self) -> dict[str, Distribution]:
        return {"dispersion": Gamma(shape=0.5, rate=0.5)}

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        size = 1 / values["dispersion"]
        log_odds = eta - jnp.log(size)
        return (
            jspecial.gammaln(y + size)
            - jspecial.gammaln(size)
            + y * log_odds
            - (y + size) * jax.nn.softplus(log_odds)
        )

    @staticmethod
    def summed(rows: int, y: Any, eta: Any, own: Any, whole: bool, score: Any) -> float:
        size, total = 1 / own[0], 0.0
        for i in range(rows):
            mean = math.exp(eta[i])
            total += y[i] * eta[i] - (y[i] + size) * math.log1p(mean / size)
            score[i] = (y[i] - mean) / (1 + mean / size)
            if whole and size > 1e3:  # Stirling's series, since the difference would cancel
                total += (y[i] + size - 0.5) * math.log1p(y[i] / size) - y[i]
                total += (1 / (y[i] + size) - 1 / size) / 12
            elif whole and y[i]:
                total += math.lgamma(y[i] + size) - math.lgamma(size) - y[i] * math.log(size)
        return total

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        mean = np.exp(eta)
        dispersion = np.clip(np.mean((y - mean) ** 2 - mean) / np.mean(mean**2), 1e-3, 10)
        inflation = 1 + dispersion * mean
        return (y - mean) / inflation, mean / inflation, {"dispersion": dispersion}

    def law(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> Any:
        size, mean = 1 / draws["dispersion"].ravel(), self.mean(np.minimum(eta, LARGEST_LOG_MEAN))
        return scipy.stats.nbinom(size, size / (size + mean))
