"""The graphical lasso, a column of the precision matrix Θ at a time (Wang, 2012)."""

import math
from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs import algebra
from proxmcmc.gibbs.algebra import Routines, add_multiple, dot
from proxmcmc.gibbs.compiling import inlined, kernel, step, writable
from proxmcmc.gibbs.curves import Curve
from proxmcmc.gibbs.strength import Strength, draw_strength, log_strength_prior, log_weight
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
    allowed: np.ndarray
    inverse: np.ndarray
    factor: np.ndarray
    vectors: np.ndarray


class GraphSweeper(Sweeper):
    def __init__(self, model: Model) -> None:
        self._likelihood = cast(GaussianPrecision, model.log_likelihood)
        self._order = order = len(self._likelihood.scatter)
        self._allowed = getattr(self._likelihood, "allowed", ~np.eye(order, dtype=bool))
        term, pairs = cast(Epigraph, model._terms()[0]), int(self._allowed.sum()) // 2
        self.strength = Strength(term._replace(_volume_power=1.0 * pairs * term.normalized), pairs)
        self.cost = order * (1e-6 + order**2 / 2.5e8 + order**3 / 6e10)
        self.nuts_cost = 127 * (2e-6 + order**2 / 1e8 + order**3 / 5e9)
        # Its common scale mixes in about 13 sweeps, but a pilot that drifts asks for many more.
        self.most_sweeps = max(4, int(0.025 / self.cost))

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
        _run(self._graph(), tuning, state, out, sweeps, rng)

    def _graph(self) -> Graph:
        scatter = self._likelihood.scatter.copy()
        data = writable((self.strength.curve, scatter, self._likelihood.count, self._allowed))
        scratch = (np.zeros((rows, self._order)) for rows in (self._order, self._order, 2))
        return Graph(algebra.routines(), *data, *scratch)

    def values(self, draws: State) -> Values:
        return {"precision": draws.theta.reshape(*draws.theta.shape[:-1], self._order, self._order)}


@inlined
def sweep(model: Graph, tuning: Tuning, state: State, rng: Generator) -> None:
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
    allowed = model.allowed[j]
    for k in range(order):
        along[k] = inverse[j, k]
    for k in range(order):
        add_multiple(inverse[k], -along[k] / along[j], along, order)  # it is now W, padded
    for k in range(order):
        inverse[j, k] = inverse[k, j] = 0.0
    for k in range(order):
        for i in range(k + 1):
            factor[k, i] = own * inverse[k, i] * (allowed[k] & allowed[i])
        factor[k, k] += 4 * rho**2 / local_variance(2 * rho * abs(theta[j, k]), rng)
        beta[k] = -model.scatter[j, k] * allowed[k]
    usable = algebra.factorise(model.blas, factor)
    algebra.solve_lower(factor, beta)
    for k in range(order):
        beta[k] += rng.standard_normal() * allowed[k]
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
    """Move ρ, and carry the pairs along. Where the data say little, the columns alone would change
    their common size only slowly. Θ is then nearly diagonal, so given ρ and the local variances
    each pair is nearly normal by itself. It keeps its standard score under that law.

    Meanwhile `inverse` holds each pair's 4 / ψ below the diagonal, and its score above.
    """
    rho, kept = draw_strength(tuning.stand_in, _penalty(theta), rng), model.inverse
    for j in range(len(theta)):
        for k in range(j):
            kept[j, k] = 4 / local_variance(2 * rho * abs(theta[j, k]), rng)
            mean, sd = _alone(model, j, k, rho)
            kept[k, j] = (theta[j, k] - mean) / sd
    scale, height, proposals = -math.log(rho), -math.inf, 2 + len(theta) // 16
    head[MOVED] = 0.0
    for turn in range(proposals + 1):
        trial = scale + scale_step(tuning, rng) if turn else scale
        new_height, penalty = _carry(model, math.exp(-trial))
        fit = _fit(model, theta)
        new_height += fit + log_strength_prior(tuning.stand_in, -trial)
        new_height += log_weight(model.alpha, tuning.stand_in, penalty)
        odds = chance(new_height - height)
        head[MOVED] += odds / proposals if turn else 0.0
        if not turn or rng.random() < odds:
            scale, height, head[FIT], head[PENALTY] = trial, new_height, fit, penalty
    head[SCALE] = scale
    _carry(model, math.exp(-scale))
    for j in range(len(theta)):
        for k in range(j):
            theta[j, k] = theta[k, j] = model.factor[j, k]


@step
def _alone(model: Graph, j: int, k: int, rho: float) -> tuple[float, float]:
    """A pair's mean and standard deviation, were the rest of Θ diagonal."""
    scatter = model.scatter
    variance = 1 / (scatter[j, j] * scatter[k, k] / model.freedom + rho * rho * model.inverse[j, k])
    return -scatter[j, k] * variance, math.sqrt(variance)


@step
def _carry(model: Graph, rho: float) -> tuple[float, float]:
    """Put the pairs that go with ρ in `factor`. Gives their log-density under the prior with the
    log-Jacobian, and the penalty."""
    total, penalty = 0.0, 0.0
    for j in range(len(model.factor)):
        for k in range(j):
            mean, sd = _alone(model, j, k, rho)
            pair = model.factor[j, k] = (mean + sd * model.inverse[k, j]) * model.allowed[j, k]
            total += (
                model.allowed[j, k] * math.log(sd) - model.inverse[j, k] * (rho * pair) ** 2 / 2
            )
            penalty += 2 * abs(pair)
    return total, penalty


@step
def _fit(model: Graph, theta: np.ndarray) -> float:
    """The log-likelihood of the pairs in `factor` with the diagonal of Θ. Leaves their factor."""
    trace = 0.0
    for j in range(len(theta)):
        model.factor[j, j] = theta[j, j]
        trace += 2 * dot(model.factor[j], model.scatter[j], j) + theta[j, j] * model.scatter[j, j]
    if not algebra.factorise(model.blas, model.factor):
        return -math.inf
    return (model.freedom * algebra.log_determinant(model.factor) - trace) / 2


@step
def _invert(model: Graph, theta: np.ndarray) -> None:
    """Afresh in each sweep, so that rounding does not build up."""
    for j in range(len(theta)):
        for k in range(j):
            model.factor[j, k] = theta[j, k]
    _fit(model, theta)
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
            sweep(model, tuning, state, rng)
        record(model.alpha, state, out, row, rng)
