"""The coefficients of a regression, given their variances.

All work is on K = κ·Z·Zᵀ + I, where Z is the design times the spreads. The design has been reduced
to no more rows than columns, so K has the smaller order. An equation on the coefficients is one
more row, whose entry of I is zero.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs import algebra
from proxmcmc.gibbs.algebra import Routines, add_multiple, dot
from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.gibbs.shrinkage import Shrinkage, draw_noise, draw_spreads, draw_theta
from proxmcmc.gibbs.sweeps import State, Tuning


class System(NamedTuple):
    """target ~ N(rows @ θ, σ²) in the first `noisy` rows, and exactly in the others. `floor[0]`
    adds to the sum of squares. The other arrays are scratch space."""

    blas: Routines
    rows: np.ndarray
    target: np.ndarray
    noisy: int
    floor: np.ndarray
    spreads: np.ndarray
    scaled: np.ndarray
    gram: np.ndarray
    factors: np.ndarray
    vector: np.ndarray


def system_of(rows: np.ndarray, target: np.ndarray, noisy: int, floor: float) -> System:
    order, size = rows.shape
    scratch = [size, (order, size), (order, order), (2, order, order), order]
    data = np.array(rows, order="C"), np.array(target), noisy, np.array([floor], float)
    return System(algebra.routines(), *data, *map(np.zeros, scratch))


@inlined
def draw_coefficients(
    system: System, prior: Shrinkage, tuning: Tuning, state: State, rng: Generator
) -> None:
    """A sweep of θ, its scales and σ²."""
    rows, spreads, scaled = system.rows, system.spreads, system.scaled
    draw_spreads(prior, tuning.stand_in, state, spreads, rng)
    for i in range(len(rows)):
        for j in range(len(spreads)):
            scaled[i, j] = rows[i, j] * spreads[j]
    algebra.gram(system.blas, scaled, system.gram)
    draw_theta(_marginal, _conditional, system, prior, tuning, state, rng)
    if prior.freedom:
        squares = _squares(rows, system.target, system.noisy, state.theta) + system.floor[0]
        draw_noise(prior.noise, state.head, prior.freedom, squares, rng)


@step
def _squares(rows: np.ndarray, target: np.ndarray, noisy: int, theta: np.ndarray) -> float:
    squares = 0.0
    for i in range(noisy):
        residual = target[i] - dot(rows[i], theta, rows.shape[1])
        squares += residual * residual
    return squares


@step
def _marginal(system: System, kappa: float, slot: int) -> tuple[float, float]:
    factor, gram, vector = system.factors[slot], system.gram, system.vector
    for i in range(len(vector)):
        for j in range(i + 1):
            factor[i, j] = kappa * gram[i, j]
        factor[i, i] += i < system.noisy
        vector[i] = system.target[i]
    if not algebra.factorise(system.blas, factor):
        return math.inf, math.inf
    algebra.solve_lower(factor, vector)
    return algebra.log_determinant(factor), system.floor[0] + dot(vector, vector, len(vector))


@step
def _conditional(
    system: System, kappa: float, sigma: float, slot: int, theta: np.ndarray, rng: Generator
) -> None:
    """A draw from the prior, corrected by what the data differ from those it would have given
    (Bhattacharya, Chakraborty and Mallick, 2016)."""
    factor, scaled, vector = system.factors[slot], system.scaled, system.vector
    size, tau = len(system.spreads), sigma * math.sqrt(kappa)
    for j in range(size):
        theta[j] = tau * rng.standard_normal()
    for i in range(len(vector)):
        noise = sigma * rng.standard_normal() if i < system.noisy else 0.0
        vector[i] = system.target[i] - dot(scaled[i], theta, size) - noise
    algebra.solve_lower(factor, vector)
    algebra.solve_upper(factor, vector)
    for i in range(len(vector)):
        add_multiple(theta, kappa * vector[i], scaled[i], size)
    for j in range(size):
        theta[j] *= system.spreads[j]
