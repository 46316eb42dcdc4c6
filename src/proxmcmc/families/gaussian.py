"""A response with normal noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc.families.base import Family


class Gaussian(Family):
    name = "gaussian"
    title = "Linear regression"
    sentence = "{response!r} is {total}, with normal noise."
    noise = "sigma2"
    conjugate = True

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        sigma2 = draws["sigma2"].ravel()
        return -(((y - eta) / np.sqrt(sigma2)) ** 2 + np.log(2 * np.pi * sigma2)) / 2

    def law(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> Any:
        return scipy.stats.norm(eta, np.sqrt(draws["sigma2"].ravel()))
