"""The statement of a model, before any choice of coordinates."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError, warn
from proxmcmc._core.linalg import Equalities, solve_equalities
from proxmcmc.model.likelihoods.base import Likelihood
from proxmcmc.model.likelihoods.function import FunctionLikelihood, copy_data
from proxmcmc.model.parameters import Parameter
from proxmcmc.model.terms import Constraint, Epigraph, Term
from proxmcmc.penalties._base import BasePenalty


class Model:
    """A likelihood and a list of priors.

    Parameters
    ----------
    params : dict of str to Real, Positive or PositiveDefinite
    log_likelihood : callable
        ``log_likelihood(p, data)`` returns one number, computed with `jax.numpy`. `p` is a dict
        of the parameters.
    data : arrays, or tuples and dicts of them, optional
        Copied, and passed to `log_likelihood`. Prefer this to a closure: the data stay in float64,
        and a model with new data of the same shapes compiles nothing.
    priors : list of Prior, Epigraph, Constraint and Penalty
        A parameter may have several. One that has none has a flat prior.

    Examples
    --------
    >>> import jax.numpy as jnp, proxmcmc as px
    >>> model = px.Model(
    ...     params={"mean": px.Real(3)},
    ...     log_likelihood=lambda p, y: -jnp.sum((y - p["mean"]) ** 2) / 2,
    ...     data=[4.0, 0.0, -3.0],
    ...     priors=[px.Epigraph("mean", px.penalties.L1(), px.InverseGamma(shape=2, scale=5))],
    ... )
    >>> px.sample(model, seed=0)["mean"].shape
    (4, 1000, 3)
    """

    def __init__(
        self,
        params: Mapping[str, Parameter],
        log_likelihood: Callable[..., Any],
        data: Any = None,
        priors: Sequence[Term] = (),
    ) -> None:
        if not isinstance(params, Mapping) or not params:
            raise InputError(f"params must be a dict like {{'beta': px.Real(3)}}, not {params!r}.")
        for name, parameter in params.items():
            checks.instance("A parameter's name", name, str, "'beta'")
            checks.instance(f"Parameter {name!r}", parameter, Parameter, "px.Real(3)")
        if not callable(log_likelihood):
            raise InputError(f"log_likelihood must be a function, not {log_likelihood!r}.")
        if not isinstance(priors, Sequence):
            raise InputError(f"priors must be a list of terms, not {priors!r}.")
        self.params = dict(params)
        self.log_likelihood = log_likelihood
        self.data = copy_data(data)
        self.priors = tuple(priors)
        self._check_names()
        for term in self._terms():  # refuses terms that do not fit their parameter, or each other
            if isinstance(term, Epigraph) and term.normalized and term.penalty._degree() is None:
                warn(
                    f"The penalty on {term.parameter!r} is not homogeneous, so its epigraph's "
                    f"volume is only roughly αᵈ, and the prior on {term.name!r} is not exactly its "
                    "marginal prior. Pass normalized=False to leave the volume out."
                )

    def __repr__(self) -> str:
        return f"Model(params={self.params}, priors={list(self.priors)})"

    def _check_names(self) -> None:
        taken = set(self.params)
        for term in self.priors:
            checks.instance("Each of priors", term, Term, "px.Prior('beta', px.Normal())")
            if term.parameter not in self.params:
                raise InputError(checks.unknown_name("parameter", term.parameter, self.params))
            if isinstance(term, Epigraph):
                if term.name in taken:
                    raise InputError(
                        f"The name {term.name!r} is used twice. An Epigraph adds its own "
                        "parameter: give it another name with name=."
                    )
                taken.add(term.name)

    def _likelihood(self) -> Likelihood:
        if isinstance(self.log_likelihood, Likelihood):
            return self.log_likelihood
        example = {name: parameter._start() for name, parameter in self.params.items()}
        with jax.enable_x64(True):
            return FunctionLikelihood(self.log_likelihood, self.data, example)

    def _terms(self) -> list[Term]:
        """The priors, each checked against its parameter and told what it needs of the others."""
        with jax.enable_x64(True):
            terms = [term._bind(self.params[term.parameter]) for term in self.priors]
        for name, parameter in self.params.items():
            constraints = [t for t in terms if isinstance(t, Constraint) and t.parameter == name]
            normals = joint_equalities(constraints, parameter).normals
            lost = sum(constraint.set._codimension(parameter.shape) for constraint in constraints)
            for index, term in enumerate(terms):
                if isinstance(term, Epigraph) and term.parameter == name and term.normalized:
                    directions = max(
                        penalised_directions(term.penalty, parameter, normals) - lost, 0
                    )
                    power = directions / (term.penalty._degree() or 1.0)
                    terms[index] = term._replace(_volume_power=power)
        return terms


def joint_equalities(constraints: Sequence[Constraint], parameter: Parameter) -> Equalities:
    """All the linear equations among the constraints on one parameter."""
    systems = [system for term in constraints if (system := term.set._equalities()) is not None]
    if not systems:
        return Equalities(np.zeros((0, math.prod(parameter.shape))), np.zeros(0))
    normals, offsets = zip(*systems, strict=True)
    return solve_equalities(np.vstack(normals), np.concatenate(offsets))


def penalised_directions(penalty: BasePenalty, parameter: Parameter, normals: np.ndarray) -> int:
    """The directions orthogonal to `normals`, less those along which the penalty is constant."""
    null = parameter._within(penalty._null_space(parameter.shape))
    normals = parameter._within(normals)
    free = _rank(null) - _rank(null @ normals.T)
    return parameter._dimension() - _rank(normals) - free


def _rank(matrix: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=1e-10)) if matrix.size else 0
