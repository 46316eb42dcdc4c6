"""Noisy observations of some cells of a matrix."""

import numpy as np

from proxmcmc._core.deferred import jnp
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.base import Likelihood, Quadratic


class GaussianCells(Likelihood):
    """Y ~ N(matrix, sigma2) in the cells where Y is not NaN."""

    def __init__(self, Y: np.ndarray) -> None:
        self.observed = 1.0 * ~np.isnan(Y)
        self.filled = np.nan_to_num(Y)
        self.count = self.observed.sum()

    def __call__(self, values: Values) -> Array:
        squares = jnp.sum((self.filled - self.observed * values["matrix"]) ** 2)
        return -(self.count * jnp.log(values["sigma2"]) + squares / values["sigma2"]) / 2

    def quadratic(self, name: str) -> Quadratic | None:
        if name != "matrix":
            return None
        return Quadratic("sigma2", None, self.observed.ravel(), self.filled.ravel())

    def mean_square(self) -> float:
        return float(np.sum(self.filled**2) / self.count)

    def start(self) -> Values:
        """Missing cells filled from a low-rank fit, by repeated soft thresholding."""
        matrix = self.filled
        for threshold in np.linalg.norm(matrix, 2) * np.geomspace(0.5, 0.02, 30):
            left, singular, right = np.linalg.svd(matrix, full_matrices=False)
            fit = left * np.maximum(singular - threshold, 0) @ right
            matrix = np.where(self.observed, self.filled, fit)
        return {"matrix": matrix, "sigma2": np.asarray(self.mean_square() / 20)}
