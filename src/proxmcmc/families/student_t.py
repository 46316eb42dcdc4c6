"""A response with heavy-tailed noise."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jnp, jspecial
from proxmcmc._core.distributions import Distribution, Gamma
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.base import Family
from proxmcmc.families.replicates import Replicates
from proxmcmc.families.residuals import curvature, uneven_spread
from proxmcmc.families.stirling import remainder


class StudentT(Family):
    """η plus √sigma2 times a t variable with nu degrees of freedom."""

    name = "student_t"
    title = "Robust regression"
    sentence = "{response!r} is {total}, with Student's t noise."
    noise = "sigma2"

    def priors(self) -> dict[str, Distribution]:
        return {"nu": Gamma(shape=2, rate=0.1)}

    def check(self, y: np.ndarray, free: np.ndarray) -> None:
        if np.abs(y).max() > 1e150:
            raise InputError(
                f"Row {np.abs(y).argmax()} of y lies so far from the others that its square "
                "overflows. If it stands for a missing value, leave that row out."
            )

    def misfits(self, data: Replicates) -> list[str]:
        y = data.y - data.offset
        tied = np.unique(y, return_counts=True)[1].max()
        if tied < 0.2 * len(y) or np.mean(data.own["nu"] < 1) < 0.125:  # half of one chain in four
            return [*uneven_spread(data), *curvature(data)]
        return [
            f"{tied} of the {len(y)} responses are equal. Student's t takes those for exact and "
            "the others for outliers, which hides any effect. Take family='gaussian', or a model "
            "for counts or classes."
        ]

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        return _log_density(y - eta, values["sigma2"], values["nu"], jnp, jspecial.gammaln)

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        # `excess` is a product of the 1 + square, less the 1 that would round small squares away.
        nu, spread, total, excess = own[1], own[1] * own[0], 0.0, 0.0
        count = 0.0
        for i in range(rows):
            residual, count = y[i] - eta[i], count + weights[i]
            square = residual * residual / spread
            score[i] = weights[i] * (nu + 1) * residual / (spread * (1 + square))
            if weights[i] != 1:
                total += weights[i] * math.log1p(square)
                continue
            if max(excess, square) > 1e100:
                total, excess = total + math.log1p(excess), 0.0
            excess += square * (1 + excess)
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(spread) / 2
        if nu > 1e4:  # Stirling's series, since the difference would cancel
            constant = -1 / (4 * nu) - math.log(2 * own[0]) / 2
        return count * constant - (nu + 1) / 2 * (total + math.log1p(excess))

    def link(self, y: np.ndarray) -> np.ndarray:
        return np.full_like(y, np.median(y))

    def features(self, y: np.ndarray) -> np.ndarray:
        return np.clip(y, *np.quantile(y, [0.02, 0.98]))[None]

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        nu, squares = 4.0, (y - eta) ** 2
        typical = np.median(squares) or np.mean(squares)
        sigma2 = max(typical / 0.55, 1e-20 * np.median(y**2), 1e-300)  # the median of t² is 0.55
        weights = (nu + 1) / (nu * sigma2 + squares)
        return weights * (y - eta), weights, {"sigma2": sigma2, "nu": nu}

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        sigma2, nu = draws["sigma2"].ravel(), draws["nu"].ravel()
        return _log_density(y - eta, sigma2, nu, np, scipy.special.gammaln)

    def simulate(
        self, eta: np.ndarray, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        return eta + np.sqrt(draws["sigma2"].ravel()) * rng.standard_t(
            draws["nu"].ravel(), eta.shape
        )

    def noise_quantiles(self, levels: np.ndarray, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.sqrt(draws["sigma2"].ravel()) * scipy.special.stdtrit(draws["nu"].ravel(), levels)


def _log_density(
    residual: Array, sigma2: Array, nu: Array, xp: Any, gammaln: Callable[[Array], Array]
) -> Array:
    gammas = remainder((nu + 1) / 2, xp, gammaln) - remainder(nu / 2, xp, gammaln)
    constant = gammas + (nu * xp.log1p(1 / nu) - 1 - xp.log(2 * np.pi * sigma2)) / 2
    return constant - (nu + 1) / 2 * xp.log1p((residual / xp.sqrt(nu * sigma2)) ** 2)
