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

    def law(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> Any:
        return scipy.stats.norm(eta, np.sqrt(draws["sigma2"].ravel()))
