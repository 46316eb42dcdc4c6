"""Loops that the moves share. Array expressions would take several times as long to compile."""

import math

import numpy as np

from proxmcmc.gibbs.compiling import step
from proxmcmc.gibbs.factors.model import Residuals


@step
def dot(x: np.ndarray, y: np.ndarray) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@step
def add(x: np.ndarray, size: float, y: np.ndarray) -> None:
    for i in range(len(x)):
        x[i] += size * y[i]


@step
def add_outer(residuals: Residuals, size: float, u: np.ndarray, v: np.ndarray) -> None:
    """Add the observed cells of size·u·vᵀ."""
    rows, columns, values, _ = residuals
    for cell in range(len(values)):
        values[cell] += size * u[rows[cell]] * v[columns[cell]]


@step
def count_factors(scales: np.ndarray, limit: float) -> int:
    """How many, the means aside, have 0 < s < `limit`."""
    count = 0
    for k in range(1, len(scales)):
        count += 0 < scales[k] < limit
    return count


@step
def draw_spread(
    squares: float, count: int, now: float, width: float, rng: np.random.Generator
) -> float:
    """The standard deviation s of `count` centred normal numbers, given the sum of their `squares`
    and the prior |N(0, width²)|. The proposal s² = squares/χ²(count − 1) lacks only that prior."""
    chi2 = 0.0
    for _ in range(count - 1):  # cheap beside a sweep, and there is no gamma sampler to compile
        z = rng.standard_normal()
        chi2 += z * z
    new = math.sqrt(squares / chi2)
    return new if math.log(rng.random()) < (now * now - new * new) / (2 * width * width) else now
