"""A response with normal noise."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jnp
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.base import Family
from proxmcmc.families.replicates import Replicates
from proxmcmc.families.residuals import curvature, heavy_tails, uneven_spread


class Gaussian(Family):
    name = "gaussian"
    title = "Linear regression"
    sentence = "{response!r} is {total}, with normal noise."
    noise = "sigma2"
    conjugate = True

    def misfits(self, data: Replicates) -> list[str]:
        remedy = "take family='student_t', or the logarithm of a positive response"
        return [*uneven_spread(data), *heavy_tails(data, remedy), *curvature(data)]

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        return -((y - eta) ** 2 / values["sigma2"] + jnp.log(values["sigma2"])) / 2

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        total, constant = 0.0, math.log(own[0]) if whole else 0.0
        for i in range(rows):
            score[i] = weights[i] * (y[i] - eta[i]) / own[0]
            total -= (score[i] * (y[i] - eta[i]) + weights[i] * constant) / 2
        return total

    def link(self, y: np.ndarray) -> np.ndarray:
        return np.full_like(y, y.mean())

    def features(self, y: np.ndarray) -> np.ndarray:
        return y[None]

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        sigma2 = max(np.mean((y - eta) ** 2), 1e-20 * np.mean(y**2), 1e-300)
        return (y - eta) / sigma2, np.full(len(y), 1 / sigma2), {"sigma2": sigma2}

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        sigma2 = draws["sigma2"].ravel()
        return -(((y - eta) / np.sqrt(sigma2)) ** 2 + np.log(2 * np.pi * sigma2)) / 2

    def simulate(
        self, eta: np.ndarray, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        return rng.normal(eta, np.sqrt(draws["sigma2"].ravel()))

    def noise_quantiles(self, levels: np.ndarray, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.sqrt(draws["sigma2"].ravel()) * scipy.special.ndtri(levels)
