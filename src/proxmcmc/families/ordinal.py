"""A response of ordered classes, under proportional odds."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.distributions import Distribution, Gamma
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.classes import Classes, indicators
from proxmcmc.families.replicates import Replicates


class Ordinal(Classes):
    """P(y > k) = expit(η − cutpoints[k]).

    The first predictor is η less the first cutpoint, and the others are the logarithms of the gaps
    between cutpoints. A class between a and b has the probability expit(η − a)·expit(b − η)·
    (1 − exp(a − b)), in which nothing cancels.
    """

    name = "ordinal"
    title = "Ordinal regression"
    ratio = "odds ratio"
    sentence = (
        "The log odds that {response!r} lies above a class are {total}, less that class's "
        "cutpoint. The order is {order}."
    )

    def parameters(self) -> list[str]:
        return ["cutpoints"]

    def alpha_prior(self, y: np.ndarray) -> Distribution:
        return Gamma(shape=2, scale=2.5)  # as for two classes

    def widths(self, y: np.ndarray) -> tuple[int, int]:
        return int(y.max()), 1

    def reported(self, intercept: np.ndarray, others: np.ndarray) -> Values:
        steps = np.concatenate([-intercept[..., None], np.exp(others)], axis=-1)
        return {"cutpoints": steps.cumsum(axis=-1)}

    def features(self, y: np.ndarray) -> np.ndarray:
        return y[None]

    def misfits(self, data: Replicates) -> list[str]:
        """A score test of slopes that change steadily from one cutpoint to the next."""
        chances = self.expected(data.eta.T, data.own).mean(axis=1)
        above = 1 - chances.cumsum(axis=1)[:, :-1]
        cuts, found = np.arange(above.shape[1], dtype=float), super().misfits(data)
        if len(cuts) < 2:
            return found
        cuts -= np.average(cuts, weights=np.sum(above * (1 - above), axis=0) + 1e-300)
        values = np.r_[0, cuts.cumsum()]
        means = chances @ values
        residuals, variances = values[data.y.astype(int)] - means, chances @ values**2 - means**2
        if not (columns := data.columns_along(residuals, variances, 0.3 / len(cuts))):
            return found
        return [
            *found,
            f"The odds are not proportional for {', '.join(columns[:5])}: the effect differs "
            "between the lower classes and the higher, and the fit shows only a blend. Check the "
            "classes' order, or fit them with no order.",
        ]

    def log_likelihood(self, y: Any, weights: Array, eta: Array, values: Values) -> Array:
        gaps, cuts = jnp.exp(eta[1:, 0]), jnp.arange(len(eta))[:, None]
        margins = eta[0] - jnp.concatenate([jnp.zeros(1), jnp.cumsum(gaps)])[:, None]
        lower, upper = (jnp.sum(margins * (cuts == y - back), axis=0) for back in (1, 0))
        terms = jax.nn.log_sigmoid(lower) * (y > 0) + jax.nn.log_sigmoid(-upper) * (y < len(eta))
        return jnp.sum(weights * (terms + jnp.log(-jnp.expm1(-gaps)) @ (cuts[1:] == y)))

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        total, gaps = 0.0, width * rows  # where `score` keeps each gap, and then its own term
        for k in range(1, width):
            score[gaps + k] = math.exp(eta[k * rows])
            score[gaps + width + k] = -math.expm1(-score[gaps + k])
        for i in range(rows):
            seen, margin, logs, product = int(y[i]), eta[i], 0.0, 1.0
            up = down = 0.0  # the slopes of the terms of the lower cutpoint, and the upper
            for k in range(1, seen):
                margin -= score[gaps + k]
            if seen:
                tail = math.exp(-abs(margin))
                logs, product = min(margin, 0.0), 1 / (1 + tail)
                up = (tail if margin > 0 else 1.0) * product
            if seen < width:
                margin -= score[gaps + seen] if seen else 0.0
                tail = math.exp(-abs(margin))
                logs, product = logs - max(margin, 0.0), product / (1 + tail)
                down = (1.0 if margin > 0 else tail) / (1 + tail)
            score[i] = weights[i] * (up - down)
            for k in range(1, width):
                score[k * rows + i] = -score[i] * score[gaps + k] if k < seen else 0.0
            if 0 < seen < width:
                share = score[gaps + width + seen]
                product *= share
                score[seen * rows + i] = weights[i] * score[gaps + seen] * (down + 1 / share - 1)
            total += weights[i] * (logs + math.log(product))
        return total

    def start(self, y: np.ndarray) -> np.ndarray:
        cutpoints = scipy.special.logit(np.bincount(y.astype(int)).cumsum()[:-1] / len(y))
        return np.tile(np.r_[-cutpoints[0], np.log(np.diff(cutpoints))], (len(y), 1)).T

    def information(
        self, y: np.ndarray, weights: np.ndarray, eta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Values]:
        width, gaps = len(eta), np.exp(eta[1:, 0])
        cutpoints = np.r_[0, gaps.cumsum()]
        above = scipy.special.expit(eta[0] - cutpoints[:, None])
        # Of each class's log-probability by each margin, and of those by the predictors.
        slopes = np.eye(width + 1, width, -1)[..., None] * (1 - above)
        slopes -= np.eye(width + 1, width)[..., None] * above
        slopes = np.einsum("kci,ca->kai", slopes, np.tri(width) * np.r_[1, -gaps])
        inner = np.arange(1, width)
        slopes[inner, inner] += (gaps * np.exp(-gaps) / -np.expm1(-gaps))[:, None]
        chances = self.expected(eta[0, :, None], {"cutpoints": cutpoints})[:, 0].T
        information = np.einsum("kai,kbi->abi", chances[:, None] * slopes, slopes)
        score = np.einsum("ki,kai->ai", indicators(y, width + 1), slopes)
        return weights * score, weights * information, {}

    def log_probabilities(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        cutpoints = draws["cutpoints"].reshape(-1, draws["cutpoints"].shape[-1])
        margins = eta[..., None] - cutpoints
        lower, logs = scipy.special.log_expit(margins), np.zeros((*eta.shape, margins.shape[2] + 1))
        logs[..., 1:] += lower
        logs[..., :-1] += lower - margins
        logs[..., 1:-1] += np.log(-np.expm1(-np.diff(cutpoints)) + 1e-300)
        return logs
