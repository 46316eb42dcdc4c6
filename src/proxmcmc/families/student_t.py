"""A response with heavy-tailed noise."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jnp, jspecial
from proxmcmc._core.distributions import Distribution, Gamma
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.base import Family


class StudentT(Family):
    """η plus √sigma2 times a t variable with nu degrees of freedom."""

    name = "student_t"
    title = "Robust regression"
    sentence = "{response!r} is {total}, with Student's t noise."
    noise = "sigma2"

    def priors(self) -> dict[str, Distribution]:
        return {"nu": Gamma(shape=2, rate=0.1)}

    def misfits(self, y: np.ndarray, draws: Mapping[str, np.ndarray]) -> list[str]:
        tied = np.unique(y, return_counts=True)[1].max()
        if tied < 0.2 * len(y) or np.median(draws["nu"], axis=1).min() > 1:
            return []
        return [
            f"{tied} of the {len(y)} responses are equal. Student's t takes those for exact and "
            "the others for outliers, which hides any effect. Take family='gaussian', or a model "
            "for counts or classes."
        ]

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        nu, spread = values["nu"], values["nu"] * values["sigma2"]
        constant = jspecial.gammaln((nu + 1) / 2) - jspecial.gammaln(nu / 2) - jnp.log(spread) / 2
        return constant - (nu + 1) / 2 * jnp.log1p((y - eta) ** 2 / spread)

    @staticmethod
    def summed(rows: int, y: Any, eta: Any, own: Any, whole: bool, score: Any) -> float:
        nu, spread, total, product = own[1], own[1] * own[0], 0.0, 1.0
        for i in range(rows):
            residual = y[i] - eta[i]
            ratio = 1 + residual * residual / spread
            product, score[i] = product * ratio, (nu + 1) * residual / (spread * ratio)
            if product > 1e100:
                total, product = total + math.log(product), 1.0
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(spread) / 2
        return rows * constant - (nu + 1) / 2 * (total + math.log(product))

    def link(self, y: np.ndarray) -> np.ndarray:
        return np.full_like(y, np.median(y))

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        nu, squares = 4.0, (y - eta) ** 2
        typical = np.median(squares) or np.mean(squares)
        sigma2 = max(typical / 0.55, 1e-20 * np.median(y**2), 1e-300)  # the median of t² is 0.55
        weights = (nu + 1) / (nu * sigma2 + squares)
        return weights * (y - eta), weights, {"sigma2": sigma2, "nu": nu}

    def law(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> Any:
        return scipy.stats.t(draws["nu"].ravel(), eta, np.sqrt(draws["sigma2"].ravel()))
