"""The lassos with a Gaussian response."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from proxmcmc._core.linalg import Equalities, intersection, solve_equalities
from proxmcmc._core.tracing import Shape, Values
from proxmcmc.gibbs.compiling import kernel, writable
from proxmcmc.gibbs.curves import Curve, tabulate
from proxmcmc.gibbs.linear import System, draw_coefficients, system_of
from proxmcmc.gibbs.shrinkage import Shrinkage
from proxmcmc.gibbs.strength import Strength
from proxmcmc.gibbs.sweeps import NOISE, State, Sweeper, Tuning, first_state, record
from proxmcmc.model.model import Model
from proxmcmc.model.terms import Constraint, Epigraph, Prior

_UNEVEN = 1e4  # weights further apart would leave too few digits in K for the heavier groups
_FLAT = np.array([[-1.0, 1], [0, 0], [0, 0]])  # for a σ² that is fixed at 1


class Coefficients(NamedTuple):
    """A model's terms, with the coefficients put in the `order` of their groups."""

    shape: Shape
    order: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    equalities: Equalities
    strength: Strength
    priors: dict[str, Curve]

    @classmethod
    def of(cls, model: Model) -> Self | None:
        """None unless the penalty has groups of like weight, under no more than equations."""
        terms, shape = model._terms(), model.params["coef"].shape
        (epigraph,) = (term for term in terms if isinstance(term, Epigraph))
        groups = epigraph.penalty._groups(shape)
        systems: list[Any] = [t.set._linear(shape) for t in terms if isinstance(t, Constraint)]
        if groups is None or any(x is None or len(x.G) for x in systems):
            return None
        if groups[1].max() > _UNEVEN * groups[1].min():
            return None
        order = np.argsort(groups[0], kind="stable")
        A, b, _, _ = intersection(systems, len(order))
        equalities = solve_equalities(A[:, order], b)
        if not (free := len(order) - len(equalities.offsets)):
            return None
        ends, weights = np.cumsum(np.bincount(groups[0])), np.array(groups[1], float)
        priors = {t.parameter: tabulate(t.distribution) for t in terms if isinstance(t, Prior)}
        return cls(shape, order, ends, weights, equalities, Strength(epigraph, free), priors)

    def shrinkage(self, count: float, rows: int) -> Shrinkage:
        """κ gets more proposals where they cost little beside forming K."""
        proposals = int(np.clip(len(self.order) / rows, 1, 6))
        curves = self.strength.curve, self.priors.get("sigma2", _FLAT)
        equations = len(self.equalities.offsets)
        return Shrinkage(self.ends, self.weights, *curves, float(count), equations, proposals)

    def system(self, rows: np.ndarray, target: np.ndarray, floor: float) -> System:
        normals, offsets = self.equalities
        return system_of(np.vstack([rows, normals]), np.r_[target, offsets], len(rows), floor)

    def allowed(self, theta: np.ndarray) -> np.ndarray:
        """The nearest points that obey the equations. An entry that they fix is exactly fixed."""
        normals, offsets = self.equalities
        if not len(offsets):
            return theta
        fixed = np.sum(normals**2, axis=0) > 1 - 1e-15
        nearest = theta - (theta @ normals.T - offsets) @ normals
        return np.where(fixed, self.equalities.origin, nearest)

    def start(self, coef: np.ndarray) -> np.ndarray:
        """Zero would have no density under some priors."""
        nudge = np.random.default_rng(0).standard_normal(coef.size)
        return self.allowed(coef.ravel()[self.order] + 1e-12 * (np.abs(coef).max() or 1) * nudge)

    def restored(self, theta: np.ndarray) -> np.ndarray:
        coef = self.allowed(theta[..., : len(self.order)])[..., np.argsort(self.order)]
        return coef.reshape(*theta.shape[:-1], *self.shape)

    def cost(self, rows: int) -> float:
        size = len(self.order)
        factors = (self.shrinkage(0, rows).proposals + 1) * (rows**3 / 3e10 + rows**2 / 3e8)
        return 4e-6 + size * (3e-8 + rows / 1e9 + rows**2 / 5e10) + factors / 2


class CoefficientSweeper(Sweeper):
    def __init__(self, terms: Coefficients) -> None:
        self.terms, self.strength, self.noise = terms, terms.strength, terms.priors.get("sigma2")

    def shrunken(self, state: State, factor: float) -> State:
        theta, size = state.theta.copy(), len(self.terms.order)
        theta[:size] = self.terms.allowed(factor * theta[:size])
        return State(state.head.copy(), theta)


class GaussianSweeper(CoefficientSweeper):
    """The design's rows are orthogonal, to each other and to the equations. So K is well scaled
    however collinear the columns, and however small the noise."""

    def __init__(self, terms: Coefficients, likelihood: Any) -> None:
        super().__init__(terms)
        rows = likelihood.singular[:, None] * likelihood.directions[:, terms.order]
        target, (normals, offsets) = likelihood.projected, terms.equalities
        if len(offsets):
            along = rows @ normals.T
            left, singular, right = np.linalg.svd(rows - along @ normals, full_matrices=False)
            rows, target = singular[:, None] * right, (target - along @ offsets) @ left
        self._data = rows, target, likelihood.floor
        self._prior = terms.shrinkage(likelihood.count, len(rows))
        self._start = likelihood.start()
        self.cost = terms.cost(len(rows))
        gradients = 25 if likelihood.count > 2 * rows.shape[1] else 100
        self.nuts_cost = gradients * (2e-6 + rows.size / 2e9)

    def starts(self) -> list[State]:
        return [first_state(self.terms.start(self._start["coef"]), self._start["sigma2"])]

    def run(self, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator) -> None:
        _run(self.terms.system(*self._data), writable(self._prior), tuning, state, out, sweeps, rng)

    def values(self, draws: State) -> Values:
        return {"coef": self.terms.restored(draws.theta), "sigma2": np.exp(draws.head[..., NOISE])}


def gaussian_sweeper(model: Model) -> Sweeper | None:
    terms = Coefficients.of(model)
    return terms and GaussianSweeper(terms, model.log_likelihood)


@kernel
def _run(
    system: System,
    prior: Shrinkage,
    tuning: Tuning,
    state: State,
    out: State,
    sweeps: int,
    rng: Generator,
) -> None:
    for row in range(len(out.head)):
        for _ in range(sweeps):
            draw_coefficients(system, prior, tuning, state, rng)
        record(prior.alpha, state, out, row, rng)
