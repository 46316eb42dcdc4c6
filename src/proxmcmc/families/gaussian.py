"""A response with normal noise."""

from collections.abc import Mapping

import numpy as np
import scipy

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
