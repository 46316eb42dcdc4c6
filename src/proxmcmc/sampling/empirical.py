"""A model whose penalty strength and noise variance are estimated, not sampled."""

import jax.numpy as jnp
import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.conditioned import Conditioned
from proxmcmc.model.model import Model
from proxmcmc.model.region import linear_region, penalised_directions
from proxmcmc.model.terms import Constraint, Penalty, Prior, Term
from proxmcmc.sampling.coordinates.target import Target


class JointDensity(Node):
    """The terms of log p(data, θ) that depend on `estimates` = (strength,) or (strength, σ²).

    For P of degree q in d directions, exp(−strength·P) integrates to a multiple of
    strength^(−d / q). `power` is d / q.
    """

    _static = ("noise", "parameters")

    def __init__(self, model: Model, noise: str | None) -> None:
        terms = model._terms()
        self.term, self.power = _homogeneous_penalty(model, terms)
        self.likelihood = model._likelihood()
        self.parameters = tuple(name for name in model.params if name != noise)
        self.noise = noise
        self.noise_priors = [term for term in terms if term.parameter == noise]
        if not all(isinstance(term, Prior) for term in self.noise_priors):
            raise InputError(f"The noise variance {noise!r} can have no term but a Prior.")

    def __call__(self, draw: Values, estimates: Array) -> Array:
        penalty = self.term.penalty._value(draw[self.term.parameter])
        total = self.power * jnp.log(estimates[0]) - estimates[0] * penalty
        total += sum(
            term._log_density({term.parameter: estimates[1]}) for term in self.noise_priors
        )
        return total + self.fit(draw, estimates)

    def fit(self, draw: Values, estimates: Array) -> Array:
        noise = {} if self.noise is None else {self.noise: estimates[1]}
        return self.likelihood({name: draw[name] for name in self.parameters} | noise)


class EmpiricalModel:
    """`model`, as a function of its estimates. The parameters begin at `start`."""

    def __init__(self, model: Model, noise: str | None, start: Values) -> None:
        if noise == "auto":
            noise = "sigma2" if "sigma2" in model.params else None
        if noise is not None:
            if noise not in model.params:
                raise InputError(checks.unknown_name("parameter", noise, model.params))
            if model.params[noise].shape != () or not model.params[noise]._positive:
                raise InputError(f"The noise variance {noise!r} must be declared as px.Positive().")
        self._model, self._noise, self._start = model, noise, start
        self.log_joint = JointDensity(model, noise)
        self.names = ("strength",) if noise is None else ("strength", "sigma2")
        self.first = np.array([self.log_joint.term.strength, *([start[noise]] if noise else [])])

    def at(self, estimates: np.ndarray) -> Model:
        return Model(
            {name: self._model.params[name] for name in self.log_joint.parameters},
            self._likelihood(estimates),
            priors=[
                _with_strength(term, estimates[0])
                for term in self._model.priors
                if term.parameter != self._noise
            ],
        )

    def moved(self, target: Target, estimates: np.ndarray) -> Target:
        """A target of `at`, at other estimates. It is quicker than building it again."""
        terms = tuple(_with_strength(term, estimates[0]) for term in target.terms)
        return target._replace(likelihood=self._likelihood(estimates), terms=terms)

    def _likelihood(self, estimates: np.ndarray) -> Conditioned:
        fixed = {} if self._noise is None else {self._noise: float(estimates[1])}
        return Conditioned(self.log_joint.likelihood, fixed, self._start)


def _with_strength(term: Term, strength: float) -> Term:
    return term._replace(strength=float(strength)) if isinstance(term, Penalty) else term


def _homogeneous_penalty(model: Model, terms: list[Term]) -> tuple[Penalty, float]:
    penalties = [term for term in terms if isinstance(term, Penalty)]
    if len(penalties) != 1:
        raise InputError(f"sapg needs a model with one px.Penalty, not {len(penalties)}.")
    (term,) = penalties
    degree, parameter = term.penalty._degree(), model.params[term.parameter]
    if degree is None:
        raise InputError("sapg needs a homogeneous penalty, one with P(t·x) = tᵠ·P(x).")
    others = [other for other in terms if other.parameter == term.parameter and other is not term]
    constraints = [other for other in others if isinstance(other, Constraint)]
    systems = [constraint.set._linear(parameter.shape) for constraint in constraints]
    cones = [system for system in systems if system and not (system.b.any() or system.h.any())]
    if len(cones) < len(others):
        raise InputError(
            f"With other terms on {term.parameter!r} than the Penalty and cones like Ax = 0, sapg "
            "cannot know the prior's normalising constant. Use px.Epigraph and px.sample."
        )
    return term, penalised_directions(
        term.penalty, parameter, linear_region(constraints, parameter)
    ) / degree
