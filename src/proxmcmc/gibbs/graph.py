"""The graphical lasso, a column of the precision matrix Θ at a time (Wang, 2012)."""

import math
from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs import algebra
from proxmcmc.gibbs.algebra import Routines, add_multiple, dot
from proxmcmc.gibbs.compiling import inlined, kernel, step, writable
from proxmcmc.gibbs.curves import Curve, log_tail
from proxmcmc.gibbs.strength import Strength, draw_strength, log_weight
from proxmcmc.gibbs.sweeps import (
    ACCEPTED,
    FIT,
    MOVED,
    PENALTY,
    PROPOSED,
    SCALE,
    State,
    Sweeper,
    Tuning,
    first_state,
    record,
    scale_step,
)
from proxmcmc.gibbs.variates import chance, local_variance
from proxmcmc.model.likelihoods.precision import GaussianPrecision
from proxmcmc.model.model import Model
from proxmcmc.model.terms import Epigraph


class Graph(NamedTuple):
    """`inverse` is kept at Θ⁻¹ through a sweep. It, `factor` and `vectors` are scratch space."""

    blas: Routines
    alpha: Curve
    scatter: np.ndarray
    freedom: float
    inverse: np.ndarray
    factor: np.ndarray
    vectors: np.ndarray


class GraphSweeper(Sweeper):
    def __init__(self, model: Model) -> None:
        self._likelihood = cast(GaussianPrecision, model.log_likelihood)
        self._order = order = len(self._likelihood.scatter)
        self.strength = Strength(cast(Epigraph, model._terms()[0]), math.comb(order, 2))
        self.cost = order * (1e-6 + order**2 / 2.5e8 + order**3 / 6e10)
        self.nuts_cost = 31 * (2e-6 + order**2 / 1e8 + order**3 / 5e9)

    def starts(self) -> list[State]:
        """Zero would have no density under some priors."""
        theta = self._likelihood.start()["precision"]
        roots = np.sqrt(np.diag(theta))
        return [first_state((theta + theta.T) / 2 + 1e-12 * np.outer(roots, roots))]

    def shrunken(self, state: State, factor: float) -> State:
        return State(
            state.head.copy(), state.theta * np.where(np.eye(self._order), 1, factor).ravel()
        )

    def run(self, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator) -> None:
        data = writable((self.strength.curve, self._likelihood.scatter, self._likelihood.count))
        scratch = (np.zeros((rows, self._order)) for rows in (self._order, self._order, 2))
        _run(Graph(algebra.routines(), *data, *scratch), tuning, state, out, sweeps, rng)

    def values(self, draws: State) -> Values:
        return {"precision": draws.theta.reshape(*draws.theta.shape[:-1], self._order, self._order)}


@inlined
def _sweep(model: Graph, tuning: Tuning, state: State, rng: Generator) -> None:
    head, order = state.head, len(model.scatter)
    theta = state.theta.reshape(order, order)
    _invert(model, theta)
    head[PENALTY], head[ACCEPTED] = _penalty(theta), 0.0
    rho = draw_strength(tuning.stand_in, head[PENALTY], rng)
    for j in range(order):
        _draw_column(model, tuning, head, theta, j, rho, rng)
    _rescale(model, tuning, head, theta, rng)


@step
def _draw_column(
    model: Graph,
    tuning: Tuning,
    head: np.ndarray,
    theta: np.ndarray,
    j: int,
    rho: float,
    rng: Generator,
) -> None:
    """Let W be the inverse of the rest of Θ, and v the local variances. Off the diagonal the column
    is β ~ N(−A⁻¹·Sⱼ, A⁻¹), with A = Sⱼⱼ·W + diag(1 / v). On it, Θⱼⱼ − βᵀWβ is
    Gamma(freedom / 2 + 1, rate Sⱼⱼ / 2). Each pair is penalised twice."""
    inverse, factor, order = model.inverse, model.factor, len(theta)
    beta, along, own = model.vectors[0], model.vectors[1], model.scatter[j, j]
    for k in range(order):
        along[k] = inverse[j, k]
    for k in range(order):
        add_multiple(inverse[k], -along[k] / along[j], along, order)  # it is now W, padded
    for k in range(order):
        inverse[j, k] = inverse[k, j] = 0.0
    for k in range(order):
        for i in range(k + 1):
            factor[k, i] = own * inverse[k, i]
        factor[k, k] += 4 * rho**2 / local_variance(2 * rho * abs(theta[j, k]), rng)
        beta[k] = -model.scatter[j, k]
    usable = algebra.factorise(model.blas, factor)
    algebra.solve_lower(factor, beta)
    for k in range(order):
        beta[k] += rng.standard_normal()
    algebra.solve_upper(factor, beta)
    penalty = head[PENALTY]
    for k in range(order):
        penalty += 2 * (abs(beta[k]) - abs(theta[j, k])) * (k != j)
    gain = log_weight(model.alpha, tuning.stand_in, penalty)
    odds = usable * chance(gain - log_weight(model.alpha, tuning.stand_in, head[PENALTY]))
    head[ACCEPTED], head[PROPOSED] = head[ACCEPTED] + odds / order, penalty
    if rng.random() < odds:
        head[PENALTY] = penalty
        for k in range(order):
            theta[j, k] = theta[k, j] = beta[k]
    complement = 2 * rng.standard_gamma(model.freedom / 2 + 1) / own
    for k in range(order):
        along[k] = dot(inverse[k], theta[j], order)
    theta[j, j] = complement + dot(along, theta[j], order)
    along[j] = -1.0
    for k in range(order):
        add_multiple(inverse[k], along[k] / complement, along, order)


@step
def _rescale(
    model: Graph, tuning: Tuning, head: np.ndarray, theta: np.ndarray, rng: Generator
) -> None:
    """Multiply all that is off the diagonal by one factor. Where the data say little, the columns
    would change their common size only slowly."""
    order, penalty = len(theta), _penalty(theta)
    pairs, proposals, growth = order * (order - 1) / 2, 2 + order // 8, 0.0
    fit, prior = _fit(model, theta, 1.0), log_tail(model.alpha, math.log(penalty))
    head[MOVED] = 0.0
    for _ in range(proposals):
        trial = growth + scale_step(tuning, rng)
        new_fit = _fit(model, theta, math.exp(trial))
        new_prior = log_tail(model.alpha, math.log(penalty) + trial) + pairs * trial
        odds = chance(new_fit + new_prior - fit - prior)
        head[MOVED] += odds / proposals
        if rng.random() < odds:
            growth, fit, prior = trial, new_fit, new_prior
    head[FIT], head[SCALE] = fit, math.log(penalty) + growth
    factor, head[PENALTY] = math.exp(growth), math.exp(head[SCALE])
    for j in range(order):
        for k in range(j):
            theta[j, k] = theta[k, j] = factor * theta[j, k]


@step
def _fit(model: Graph, theta: np.ndarray, factor: float) -> float:
    """The log-likelihood, with Θ multiplied by `factor` off the diagonal."""
    trace = 0.0
    for j in range(len(theta)):
        for k in range(j):
            model.factor[j, k] = factor * theta[j, k]
        model.factor[j, j] = theta[j, j]
        trace += 2 * dot(model.factor[j], model.scatter[j], j) + theta[j, j] * model.scatter[j, j]
    if not algebra.factorise(model.blas, model.factor):
        return -math.inf
    return (model.freedom * algebra.log_determinant(model.factor) - trace) / 2


@step
def _invert(model: Graph, theta: np.ndarray) -> None:
    """Afresh in each sweep, so that rounding does not build up."""
    _fit(model, theta, 1.0)
    for j in range(len(theta)):
        for k in range(len(theta)):
            model.inverse[j, k] = j == k
        algebra.solve_lower(model.factor, model.inverse[j])
        algebra.solve_upper(model.factor, model.inverse[j])


@step
def _penalty(theta: np.ndarray) -> float:
    total = 0.0
    for j in range(len(theta)):
        for k in range(j):
            total += 2 * abs(theta[j, k])
    return total


@kernel
def _run(
    model: Graph, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator
) -> None:
    for row in range(len(out.head)):
        for _ in range(sweeps):
            _sweep(model, tuning, state, rng)
        record(model.alpha, state, out, row, rng)
