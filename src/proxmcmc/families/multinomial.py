"""A response of several classes, with no order."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.distributions import Distribution, Gamma
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.classes import Classes, indicators


class Multinomial(Classes):
    """Each class has a score, and a probability proportional to its exponential. Only differences
    matter, so the predictors are Helmert's contrasts of the scores. They are orthonormal, so a
    prior that depends on their length treats all classes alike."""

    name = "multinomial"
    title = "Multinomial regression"
    sentence = (
        "Each class of {response!r} has a score, which is {total}. The log odds of two classes are "
        "the difference of their scores."
    )

    def alpha_prior(self, y: np.ndarray) -> Distribution:
        return Gamma(shape=2, scale=2.5 * y.max())  # as for two classes, for each contrast

    def widths(self, y: np.ndarray) -> tuple[int, int]:
        return int(y.max()), int(y.max())

    def basis(self, driven: int) -> np.ndarray:
        return scipy.linalg.helmert(driven + 1).T

    def features(self, y: np.ndarray) -> np.ndarray:
        return indicators(y, int(y.max()) + 1)[1:]

    def log_likelihood(self, y: Any, weights: Array, eta: Array, values: Values) -> Array:
        logs = jax.nn.log_softmax(self.basis(len(eta)) @ eta, axis=0)
        return jnp.sum(weights * logs * (jnp.arange(len(logs))[:, None] == y))

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        total, lengths = 0.0, width * rows  # where `score` keeps the contrasts' inverse lengths
        for k in range(1, width + 1):
            score[lengths + k - 1] = 1 / math.sqrt(k * (k + 1))
        for i in range(rows):
            first, highest, seen = 0.0, -math.inf, int(y[i])
            for k in range(width, 0, -1):  # class k's score, and in the end the first's
                contrast = eta[(k - 1) * rows + i] * score[lengths + k - 1]
                score[(k - 1) * rows + i] = here = first - k * contrast
                first, highest = first + contrast, max(highest, here)
            highest = max(highest, first)
            term = (score[(seen - 1) * rows + i] if seen else first) - highest
            mass = first = math.exp(first - highest)
            for k in range(width):
                score[k * rows + i] = math.exp(score[k * rows + i] - highest)
                mass += score[k * rows + i]
            total, before = total + weights[i] * (term - math.log(mass)), (seen == 0) - first / mass
            for k in range(1, width + 1):
                residual = (seen == k) - score[(k - 1) * rows + i] / mass
                slope = (before - k * residual) * score[lengths + k - 1]
                score[(k - 1) * rows + i], before = weights[i] * slope, before + residual
        return total

    def start(self, y: np.ndarray) -> np.ndarray:
        logs = np.log(np.bincount(y.astype(int)))
        return np.tile(logs @ self.basis(len(logs) - 1), (len(y), 1)).T

    def information(
        self, y: np.ndarray, weights: np.ndarray, eta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Values]:
        basis = self.basis(len(eta))
        chances = scipy.special.softmax(basis @ eta, axis=0)
        deviations = basis[..., None] - basis.T @ chances
        information = np.einsum("kai,kbi->abi", chances[:, None] * deviations, deviations)
        score = basis.T @ (indicators(y, len(basis)) - chances)
        return weights * score, weights * information, {}

    def log_probabilities(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        return scipy.special.log_softmax(eta, axis=2)
