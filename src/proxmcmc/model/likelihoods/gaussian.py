"""Gaussian linear regression, through its sufficient statistics."""

from typing import Any

import numpy as np

from proxmcmc._core.deferred import jnp
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.base import Likelihood, Quadratic

# Noise below this fraction of the response is rounding error, which no sampler could resolve.
_SMALLEST_NOISE = 1e-10


class GaussianRegression(Likelihood):
    """y ~ N(X @ coef, sigma2), at a cost that does not depend on the number of rows.

    With X = U·diag(s)·Vᵀ, the residual sum of squares is ‖Uᵀy − s·Vᵀcoef‖² + floor, where floor is
    that of least squares. Unlike yᵀy − 2·coefᵀXᵀy + …, this does not cancel when the fit is good.

    Parameters
    ----------
    table : ndarray
        [X, y], or any matrix with the same Gram matrix.
    count : float
        The number of rows, less one for each column already integrated out under a flat prior.
    """

    def __init__(self, table: np.ndarray, count: float) -> None:
        triangle = np.asarray(np.linalg.qr(table, mode="r"))
        X, y = triangle[:, :-1], triangle[:, -1]
        left, singular, self.directions = np.linalg.svd(X, full_matrices=False)
        resolved = singular > singular[0] * max(count, *X.shape) * np.finfo(float).eps
        self.singular = singular * resolved
        self.projected = y @ left * resolved
        self.count = float(count)
        self.mean_square = y @ y / count
        self.spare = self.count - resolved.sum()
        floor = np.sum((y - left @ self.projected) ** 2)
        self.floor = max(floor, max(self.spare, 0) * self.mean_square * _SMALLEST_NOISE**2)

    def __call__(self, values: Values) -> Array:
        along = values.get("coef: along directions")
        along = self.directions @ values["coef"].ravel() if along is None else along
        residual = self.projected - self.singular * along
        squares = jnp.sum(residual**2) + self.floor
        return -(self.count * jnp.log(values["sigma2"]) + squares / values["sigma2"]) / 2

    def quadratic(self, name: str) -> Quadratic | None:
        if name != "coef":
            return None
        return Quadratic("sigma2", self.directions, self.singular, self.projected)

    def noise_variance(self) -> float:
        """The least-squares residual variance where there is one, else the response's."""
        return float(self.floor / self.spare if self.spare > 0 else self.mean_square)

    def start(self) -> Values:
        """Least squares; or, where that would interpolate, the best ridge fit."""
        if self.spare <= 0:
            return ridge_start(
                self.quadratic("coef"), self.floor + 0.02 * self.mean_square, self.count
            )
        coef = self.projected / np.where(self.singular > 0, self.singular, 1) @ self.directions
        return {"coef": coef, "sigma2": np.asarray(self.noise_variance())}


def ridge_start(quadratic: Any, floor: float, count: float) -> Values:
    """The ridge fit of greatest marginal likelihood. `floor` adds to the sum of squares."""
    _, directions, singular, projected = quadratic
    ratios = np.geomspace(1e-2, 1e20, 100)[:, None] / singular.max() ** 2  # τ² / σ²
    evidence, squares = ridge_evidence(ratios, singular, projected, floor, count)
    best = np.argmax(evidence)
    coef = (ratios[best] * singular * projected / (1 + ratios[best] * singular**2)) @ directions
    return {"coef": coef, "sigma2": np.asarray(squares[best] / count)}


def ridge_evidence(
    ratios: np.ndarray, singular: np.ndarray, projected: np.ndarray, floor: float, count: float
) -> tuple[np.ndarray, np.ndarray]:
    """For a column of ratios τ² / σ²: the log marginal likelihood, and the sum of squares."""
    inflation = 1 + ratios * singular**2
    squares = np.sum(projected**2 / inflation, axis=1) + floor
    return -(count * np.log(squares) + np.log(inflation).sum(axis=1)) / 2, squares
