"""Logistic and Student-t regression, which are Gaussian given a weight for each row; and normal
regression, for columns that change between sweeps."""

import copy
import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs import algebra
from proxmcmc.gibbs.algebra import add_multiple, dot
from proxmcmc.gibbs.compiling import inlined, kernel, step, writable
from proxmcmc.gibbs.curves import Curve, log_density
from proxmcmc.gibbs.linear import System, draw_coefficients
from proxmcmc.gibbs.regression import Coefficients, CoefficientSweeper
from proxmcmc.gibbs.shrinkage import Shrinkage
from proxmcmc.gibbs.sweeps import (
    FIT,
    NOISE,
    OWN,
    SCALE,
    State,
    Sweeper,
    Tuning,
    first_state,
    record,
)
from proxmcmc.gibbs.variates import polya_gamma, slice_step
from proxmcmc.model.model import Model

# Added to the weighted Gram matrix's diagonal, so that collinear columns leave it a factor. It is
# a ridge, and `is_precise` sees that it stays far weaker than the prior or the data.
_JITTER = 1e-13


class Weighted(NamedTuple):
    """`columns` has a row for each entry of θ: the penalised ones, then the free ones. `own` is the
    prior on the family's parameter. The arrays from `eta` on are scratch space."""

    system: System
    prior: Shrinkage
    own: Curve
    columns: np.ndarray
    y: np.ndarray
    offset: np.ndarray
    eta: np.ndarray
    roots: np.ndarray
    table: np.ndarray
    free: np.ndarray
    gram: np.ndarray


class MixtureSweeper(CoefficientSweeper):
    def __init__(self, terms: Coefficients, likelihood: Any) -> None:
        super().__init__(terms)
        X, F, self._family = likelihood.X, likelihood.F, likelihood.family
        self.likelihood, self._columns = likelihood, np.vstack([X.T[terms.order], F.T])
        self._start, self._squares = likelihood.start(), np.sum(X**2) / terms.weights.min() ** 2
        (rows, size), self._free = X.shape, F.shape[1]
        self._prior = terms.shrinkage(bool(self._family.noise) * (rows - self._free), min(X.shape))
        # The least that the data say of any direction. It does not count if the jitter would still
        # swamp the residual, or if equations make K singular.
        informed = rows > size and not (self._family.noise or self._prior.equations)
        self._information = informed * likelihood.spectrum[1].min() ** 2
        per_row = 9e-8 + size * (1 + self._free) / 1.5e9 + (rows > size) * size**2 / 4e10
        self.cost = terms.cost(min(X.shape)) + rows * per_row
        self.nuts_cost = (12 if rows > 4 * size else 100) * (2e-6 + rows * (2e-8 + size / 2e9))

    def refill(self, columns: np.ndarray, entries: np.ndarray) -> None:
        """As `GeneralizedLinear.refilled`, in place."""
        self._columns = table = writable(self._columns)
        size, mixing = len(self.terms.order), self.likelihood.mixing
        if (free := columns >= size).any():
            table[columns[free]] = entries[free]
            change = (table[size:] - self.likelihood.F.T).T @ mixing
            table[:size] = (self.likelihood.X - change).T[self.terms.order]
        places = np.argsort(self.terms.order)[columns[~free]]
        table[places] = entries[~free] - mixing[:, columns[~free]].T @ table[size:]

    def with_own_columns(self) -> Self:
        own = copy.copy(self)
        own._columns = self._columns.copy()
        return own

    def starts(self) -> list[State]:
        theta = np.r_[self.terms.start(self._start["coef"]), self._start["free"]]
        return [first_state(theta, self._start.get("sigma2", 1), self._start.get("nu", 1))]

    def run(self, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator) -> None:
        likelihood, (rows, size) = self.likelihood, self.likelihood.X.shape
        kept, width = min(rows, size), size + self._free + 1
        scratch: Any = (
            rows,
            rows,
            (width, rows),
            (self._free, width),
            (size + 1 if rows > size else 0,) * 2,
        )
        system = self.terms.system(np.zeros((kept, size)), np.zeros(kept), 0.0)
        own = self.terms.priors.get("nu", self._prior.noise[:0])
        fixed = writable((self._prior, own, self._columns, likelihood.y, likelihood.offset))
        model = Weighted(system, *fixed, *map(np.zeros, scratch))
        _KERNELS[self._family.name](model, tuning, state, out, sweeps, rng)

    def values(self, draws: State) -> Values:
        own = {"sigma2": draws.head[..., NOISE], "nu": draws.head[..., OWN]}
        return {
            "coef": self.terms.restored(draws.theta),
            "free": draws.theta[..., len(self.terms.order) :],
            **{name: np.exp(own[name]) for name in self.terms.priors},
        }

    def is_precise(self, draws: State) -> bool:
        prior = np.exp(-draws.head[:, SCALE].max())  # its least precision, over the noise's
        slight = self._squares * _JITTER < 1e-4 * (prior + self._information)
        return bool(slight) and super().is_precise(draws)


def mixture_sweeper(model: Model) -> Sweeper | None:
    likelihood: Any = model.log_likelihood
    served = likelihood.family.name in _KERNELS and not np.ndim(likelihood.weights)
    terms = Coefficients.of(model) if served else None
    return terms and MixtureSweeper(terms, likelihood)


@inlined
def _logistic_sweep(model: Weighted, tuning: Tuning, state: State, rng: Generator) -> None:
    """Given ωᵢ ~ PG(1, ηᵢ), (yᵢ − ½) / ωᵢ is as if normal about ηᵢ, with precision ωᵢ."""
    eta, roots, response = model.eta, model.roots, model.table[-1]
    for i in range(len(eta)):
        roots[i] = math.sqrt(polya_gamma(eta[i], rng))
        response[i] = (model.y[i] - 0.5) / roots[i] - model.offset[i] * roots[i]
    _draw_weighted(model, tuning, state, rng)
    fit, product = 0.0, 1.0
    for i in range(len(eta)):
        margin = (2 * model.y[i] - 1) * eta[i]
        fit, product = fit + min(margin, 0.0), product * (1 + math.exp(-abs(margin)))
        if product > 1e100:
            fit, product = fit - math.log(product), 1.0
    state.head[FIT] = fit - math.log(product)


@inlined
def _student_sweep(model: Weighted, tuning: Tuning, state: State, rng: Generator) -> None:
    """Row i has precision ωᵢ / σ², and ωᵢ ~ Gamma((ν + 1) / 2, rate (ν + residual² / σ²) / 2).
    ν moves with ω integrated out. If it has no prior, the noise is normal."""
    head, eta, roots, response = state.head, model.eta, model.roots, model.table[-1]
    nu, precision = math.exp(head[OWN]), math.exp(-head[NOISE])
    for i in range(len(eta)):
        rate = (nu + precision * (model.y[i] - eta[i]) ** 2) / 2
        roots[i] = math.sqrt(rng.standard_gamma((nu + 1) / 2) / rate) if len(model.own) else 1.0
        response[i] = (model.y[i] - model.offset[i]) * roots[i]
    _draw_weighted(model, tuning, state, rng)
    if not len(model.own):
        return
    for i in range(len(eta)):
        response[i] = math.exp(-head[NOISE]) * (model.y[i] - eta[i]) ** 2
    head[OWN] = slice_step(_log_nu, (model.own, response), head[OWN], 1.0, rng)
    head[FIT] = _log_nu(head[OWN], (model.own, response)) - len(eta) * head[NOISE] / 2
    head[FIT] += log_density(model.prior.noise, head[NOISE])


@step
def _log_nu(log_nu: float, given: tuple[Curve, np.ndarray]) -> float:
    prior, squares = given
    # `excess` is a product of the 1 + square / ν, less the 1 that would round small ones away.
    nu, total, excess = math.exp(log_nu), 0.0, 0.0
    for square in squares:
        if max(excess, square) > 1e100:  # a logarithm for each row would be most of a sweep
            total, excess = total + math.log1p(excess), 0.0
        excess += square / nu * (1 + excess)
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - log_nu / 2
    if nu > 1e4:  # Stirling's series, since the difference would cancel
        constant = -1 / (4 * nu) - math.log(2) / 2
    misfit = (nu + 1) / 2 * (total + math.log1p(excess))
    return log_density(prior, log_nu) + len(squares) * constant - misfit


@inlined
def _draw_weighted(model: Weighted, tuning: Tuning, state: State, rng: Generator) -> None:
    """The penalised coefficients with the free ones integrated out, then those, then η."""
    theta, free, size = state.theta, model.free, len(model.system.spreads)
    _weigh(model)
    _reduce(model)
    draw_coefficients(model.system, model.prior, tuning, state, rng)
    for a in range(len(free)):
        noise = math.exp(state.head[NOISE] / 2) * rng.standard_normal()
        theta[size + a] = (free[a, -1] - dot(free[a], theta, size + a) + noise) / free[a, size + a]
    _predict(model, theta)


@step
def _weigh(model: Weighted) -> None:
    """Weigh the columns, and take the free ones out of the others by Gram and Schmidt's method,
    the last first. `free` gets the multiples."""
    table, free, rows = model.table, model.free, len(model.y)
    for j in range(len(model.columns)):
        for i in range(rows):
            table[j, i] = model.columns[j, i] * model.roots[i]
    for a in range(len(free) - 1, -1, -1):
        at = len(model.system.spreads) + a
        length = free[a, at] = math.sqrt(dot(table[at], table[at], rows))
        for j in range(-1, at):
            free[a, j] = dot(table[j], table[at], rows) / length
            add_multiple(table[j], -free[a, j] / length, table[at], rows)


@step
def _reduce(model: Weighted) -> None:
    """Give the system the weighted rows; or, if there are many, their Gram matrix's factor."""
    system, table, size = model.system, model.table, len(model.system.spreads)
    for i in range(len(model.y)):
        table[size, i] = table[-1, i]
    if len(model.gram):
        algebra.gram(system.blas, table[: size + 1], model.gram)
        table = model.gram
        for j in range(size + 1):
            table[j, j] += _JITTER * table[j, j] + 1e-150
        factored = algebra.factorise(system.blas, table)
        system.floor[0] = table[size, size] ** 2 if factored else math.nan
    for i in range(system.noisy):
        system.target[i] = table[size, i]
        for j in range(size):
            system.rows[i, j] = table[j, i]


@step
def _predict(model: Weighted, theta: np.ndarray) -> None:
    for i in range(len(model.eta)):
        model.eta[i] = model.offset[i]
    for j in range(len(theta)):
        add_multiple(model.eta, theta[j], model.columns[j], len(model.eta))


@kernel
def _logistic(
    model: Weighted, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator
) -> None:
    _predict(model, state.theta)
    for row in range(len(out.head)):
        for _ in range(sweeps):
            _logistic_sweep(model, tuning, state, rng)
        record(model.prior.alpha, state, out, row, rng)


@kernel
def _student(
    model: Weighted, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator
) -> None:
    _predict(model, state.theta)
    for row in range(len(out.head)):
        for _ in range(sweeps):
            _student_sweep(model, tuning, state, rng)
        record(model.prior.alpha, state, out, row, rng)


_KERNELS = {"binomial": _logistic, "student_t": _student, "gaussian": _student}
