"""Counts whose variance is their mean."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.deferred import jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.base import Family
from proxmcmc.families.counts import excess_zeros, unlogged_offset, wrong_dispersion
from proxmcmc.families.replicates import Replicates, too_few
from proxmcmc.families.stirling import remainder

LARGEST_LOG_MEAN = 35  # NumPy cannot draw larger counts
_OVERFLOW = 700  # of the exponential
LARGE_COUNT = 1e4  # below it the plain formulas lose under 1e-10 to rounding, and are quicker


class Poisson(Family):
    """y·η − exp(η) is of size y·log y, and its rounding would swamp a large count's information.
    So densities are measured from their peak, as functions of the `excess` η − log y."""

    name = "poisson"
    title = "Poisson regression"
    ratio = "rate ratio"
    sentence = "{response!r} is a Poisson count whose log mean is {total}."
    escape = "single out rows whose counts are all zero"

    def check(self, y: np.ndarray, free: np.ndarray) -> None:
        for kind, bad in (("negative", y < 0), ("not a whole number", y != np.round(y))):
            if bad.any():
                row = int(bad.argmax())
                raise InputError(f"y must hold counts, but row {row} is {kind}: {y[row]:g}.")
        if not y.any():
            raise InputError("Every count is zero, so there is nothing to explain.")
        super().check(y, free)

    def check_offset(self, y: np.ndarray, offset: np.ndarray) -> None:
        if y.max() > 0 and offset.max() - offset[y > 0].min() > _OVERFLOW:
            raise InputError(
                f"The offset runs from {offset.min():.3g} to {offset.max():.3g}. It is added to "
                "the log of the mean, so an exposure must be logged first."
            )

    def open_sides(self, y: np.ndarray) -> np.ndarray:
        return -1.0 * (y == 0)

    def misfits(self, data: Replicates) -> list[str]:
        """The first would cause the others."""
        few = too_few(int(np.sum(data.y > 0)), len(data.y), "with a count above zero")
        return few + (unlogged_offset(data) or self._wrong_spread(data) or excess_zeros(data))

    def _wrong_spread(self, data: Replicates) -> list[str]:
        return wrong_dispersion(data)

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        centre = jnp.maximum(y, 1)
        excess = eta - jnp.log(centre)
        return y * excess - centre * jnp.expm1(excess)

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        total = 0.0
        for i in range(rows):
            if y[i] < LARGE_COUNT:
                mean = math.exp(eta[i])
                term, slope = y[i] * eta[i] - mean, y[i] - mean
            else:
                excess = eta[i] - math.log(y[i])
                slope = -y[i] * math.expm1(excess)
                term = y[i] * excess + slope
            total, score[i] = total + weights[i] * term, weights[i] * slope
        return total

    def link(self, y: np.ndarray) -> np.ndarray:
        return np.log(y + 0.5)

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        return y - np.exp(eta), np.exp(eta), {}

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(eta)

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        excess = eta - np.log(np.maximum(y, 1))
        with np.errstate(over="ignore"):  # the density is then below the smallest number
            return log_peak(y) + y * excess - np.maximum(y, 1) * np.expm1(excess) - (y == 0)

    def simulate(
        self, eta: np.ndarray, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        return rng.poisson(self.mean(np.minimum(eta, LARGEST_LOG_MEAN)))


def log_peak(y: np.ndarray) -> np.ndarray:
    """The log-probability of each count, under a Poisson law of that mean."""
    count = np.maximum(y, 1)
    return (y > 0) * -(np.log(2 * np.pi * count) / 2 + remainder(count, np, scipy.special.gammaln))
