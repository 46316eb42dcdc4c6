"""Overdispersed counts."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jnp, jspecial
from proxmcmc._core.distributions import Distribution, Gamma
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.poisson import LARGE_COUNT, LARGEST_LOG_MEAN, Poisson, log_peak
from proxmcmc.families.replicates import Replicates
from proxmcmc.families.stirling import remainder

_LINEAR = 500.0  # beyond this log(1 + w·eˣ) is a straight line, and eˣ would soon overflow


class NegativeBinomial(Poisson):
    """Mean μ = exp(η), and variance μ + dispersion·μ²."""

    name = "negative_binomial"
    title = "Negative-binomial regression"
    ratio = "rate ratio"
    sentence = "{response!r} is an overdispersed count whose log mean is {total}."

    def priors(self) -> dict[str, Distribution]:
        return {"dispersion": Gamma(shape=0.5, rate=0.5)}

    def _wrong_spread(self, data: Replicates) -> list[str]:
        return []

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        size = 1 / values["dispersion"]
        return _widening(y, size, jnp, jspecial.gammaln) - _fall(y, eta, size, jnp)

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        size, total = 1 / own[0], 0.0
        log_size, log_gamma = math.log(size), math.lgamma(size)
        rest = (1 - 1 / (30 * size * size)) / (12 * size)  # `remainder`, which loops cannot call
        if size < 100:
            rest = log_gamma - (size - 0.5) * log_size + size - math.log(2 * math.pi) / 2
        for i in range(rows):
            both = y[i] + size
            if y[i] < LARGE_COUNT:
                mean = math.exp(min(eta[i], _LINEAR))
                term = y[i] * eta[i] - both * (math.log1p(mean / size) + max(eta[i] - _LINEAR, 0))
                score[i] = (y[i] - mean) / (1 + mean / size)
                if whole and size > 1e3:  # Stirling's series, since the difference would cancel
                    term += (both - 0.5) * math.log1p(y[i] / size) - y[i] + 1 / (12 * both) - rest
                elif whole and y[i]:
                    term += math.lgamma(both) - log_gamma - y[i] * log_size
            else:  # as in `_fall` and `_widening`
                sign, least = (1.0, y[i]) if y[i] < size else (-1.0, size)
                excess = sign * (eta[i] - math.log(y[i]))
                rise = least / both * math.expm1(min(excess, _LINEAR))
                term = least * excess - both * (math.log1p(rise) + max(excess - _LINEAR, 0))
                score[i] = -sign * max(y[i], size) * (rise / (1 + rise))
                if whole:
                    term += 1 / (12 * both) - rest - math.log1p(y[i] / size) / 2
            total, score[i] = total + weights[i] * term, weights[i] * score[i]
        return total

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        mean = np.exp(eta)
        # What counts as no overdispersion is a small part of the Poisson variance, at any size.
        least = 1e-3 / max(np.mean(mean) / 100, 1)
        dispersion = np.clip(np.mean((y - mean) ** 2 - mean) / np.mean(mean**2), least, 10)
        inflation = 1 + dispersion * mean
        return (y - mean) / inflation, mean / inflation, {"dispersion": dispersion}

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        size = 1 / draws["dispersion"].ravel()
        counts, places = np.unique(y.ravel(), return_inverse=True)  # they are usually few
        counts = counts[:, None]
        peaks = log_peak(counts) + _widening(counts, size, np, scipy.special.gammaln)
        return peaks[places] - _fall(y, eta, size, np)

    def simulate(
        self, eta: np.ndarray, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        mean = self.mean(np.clip(eta, -_LINEAR, LARGEST_LOG_MEAN))
        # Near 1 the chance keeps few of the mean's digits, so the size is made to match it.
        chance = np.minimum(1 / (1 + draws["dispersion"].ravel() * mean), 1 - 1e-15)
        chance = np.maximum(chance, 1e-16)  # or NumPy would refuse
        return rng.negative_binomial(mean * chance / (1 - chance), chance)


def _widening(y: Array, size: Array, xp: Any, gammaln: Callable[[Array], Array]) -> Array:
    """The log-density at μ = y, less Poisson's there."""
    gammas = remainder(y + size, xp, gammaln) - remainder(size, xp, gammaln)
    return gammas - xp.log1p(y / size) / 2


def _fall(y: Array, eta: Array, size: Array, xp: Any) -> Array:
    """How far the log-density lies below its value at μ = y. With t = η − log y, that is

        (y + size)·log(1 + y·(eᵗ − 1) / (y + size)) − y·t.

    It stays the same if y and size change places and t its sign. The two terms are about as large
    as their y, so the smaller takes that place.
    """
    swapped = y > size
    least, both = xp.where(swapped, size, y), y + size
    excess = xp.where(swapped, -1.0, 1.0) * (eta - xp.log(xp.maximum(y, 1)))
    beyond = excess > _LINEAR
    capped = xp.where(beyond, _LINEAR, excess)
    rise = xp.where(y > 0, least * xp.expm1(capped), xp.exp(capped)) / both
    return both * (xp.log1p(rise) + xp.where(beyond, excess - _LINEAR, 0)) - least * excess
