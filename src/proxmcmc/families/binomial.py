"""A response of two classes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jax
from proxmcmc._core.distributions import Distribution, Gamma
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.base import Family
from proxmcmc.families.replicates import Replicates, too_few


class Binomial(Family):
    name = "binomial"
    title = "Logistic regression"
    ratio = "odds ratio"
    sentence = "The log odds that {response!r} is {classes[1]!r} are {total}."
    labelled = binary = True
    escape = "separate the classes"

    def alpha_prior(self, y: np.ndarray) -> Distribution:
        # Where the classes can be separated, the likelihood never falls as coef grows, and α keeps
        # its prior's tail. The inverse gamma's would leave the coefficients with no mean.
        return Gamma(shape=2, scale=2.5)

    def open_sides(self, y: np.ndarray) -> np.ndarray:
        return 2.0 * y - 1

    def misfits(self, data: Replicates) -> list[str]:
        return too_few(
            int(min(data.y.sum(), (1 - data.y).sum())), len(data.y), "in the rarer class"
        )

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        return jax.nn.log_sigmoid((2 * y - 1) * eta)

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        total, product = 0.0, 1.0
        for i in range(rows):
            sign = 2 * y[i] - 1
            margin = sign * eta[i]
            tail = math.exp(-abs(margin))
            score[i] = weights[i] * sign * (tail if margin > 0 else 1.0) / (1 + tail)
            if weights[i] != 1:
                total += weights[i] * (min(margin, 0.0) - math.log1p(tail))
                continue
            total, product = total + min(margin, 0.0), product * (1 + tail)
            if product > 1e100:  # a logarithm for each row would double the time
                total, product = total - math.log(product), 1.0
        return total - math.log(product)

    def link(self, y: np.ndarray) -> np.ndarray:
        return 2 * y - 1

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        return y - self.mean(eta), self.mean(eta) * self.mean(-eta), {}

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return scipy.special.expit(eta)

    def scores(
        self, y: np.ndarray, predicted: np.ndarray, logs: np.ndarray, shares: np.ndarray
    ) -> dict[str, float]:
        return {"accuracy": shares @ ((predicted > 0.5) == y), "log_loss": -shares @ logs}

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        margin = (2 * y - 1) * eta
        return np.minimum(margin, 0) - np.log1p(np.exp(-np.abs(margin)))

    def simulate(
        self, eta: np.ndarray, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        return 1 * (rng.random(eta.shape) < self.mean(eta))
