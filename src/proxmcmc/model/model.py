"""The statement of a model, before any choice of coordinates."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from proxmcmc._core import checks
from proxmcmc._core.deferred import jax
from proxmcmc._core.errors import InputError, warn
from proxmcmc.model.likelihoods.base import Likelihood
from proxmcmc.model.likelihoods.function import FunctionLikelihood, copy_data
from proxmcmc.model.parameters import Parameter
from proxmcmc.model.region import linear_region, penalised_directions, require_common_point
from proxmcmc.model.terms import Constraint, Epigraph, Term


class Model:
    """A likelihood and a list of priors.

    Parameters
    ----------
    params : dict of str to Real, Positive or PositiveDefinite
    log_likelihood : callable
        ``log_likelihood(p, data)`` returns one number, computed with `jax.numpy`. `p` is a dict
        of the parameters. It may instead return a vector with a term for each observation. These
        are summed, and kept for ArviZ's `loo` if they take less than a gigabyte.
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
            if name in ("chain", "draw"):
                raise InputError(f"ArviZ reserves the name {name!r}. Rename that parameter.")
            checks.instance(f"Parameter {name!r}", parameter, Parameter, "px.Real(3)")
        if not callable(log_likelihood):
            raise InputError(f"log_likelihood must be a function, not {log_likelihood!r}.")
        if not isinstance(priors, Sequence):
            raise InputError(f"priors must be a list of terms, not {priors!r}.")
        self.params = dict(params)
        self.log_likelihood = log_likelihood
        self.data = None if data is None else copy_data(data)
        self.priors = tuple(priors)
        self._check_names()
        _warn_of_inexact_volumes(self._terms())  # which refuses terms that do not fit

    def __repr__(self) -> str:
        return f"Model(params={self.params}, priors={list(self.priors)})"

    def _check_names(self) -> None:
        taken = set(self.params)
        for term in self.priors:
            checks.instance("Each of priors", term, Term, "px.Prior('beta', px.Normal())")
            if term.parameter not in self.params:
                raise InputError(checks.unknown_name("parameter", term.parameter, self.params))
            part, axes = (
                getattr(term, "penalty", getattr(term, "set", None)),
                self.params[term.parameter].labels,
            )
            if part is not None and axes is not None and len(axes) == 1:
                part._require_order(repr(term.parameter), axes[0])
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
        terms = [term._with_own_arrays()._bind(self.params[term.parameter]) for term in self.priors]
        for name, parameter in self.params.items():
            constraints = [t for t in terms if isinstance(t, Constraint) and t.parameter == name]
            region = linear_region(constraints, parameter)
            require_common_point(constraints, parameter.shape)
            lost = sum(
                t.set._codimension(parameter.shape, parameter._symmetric) for t in constraints
            )
            for index, term in enumerate(terms):
                if isinstance(term, Epigraph) and term.parameter == name and term.normalized:
                    directions = max(
                        penalised_directions(term.penalty, parameter, region) - lost, 0
                    )
                    power = directions / (term.penalty._degree() or 1.0)
                    terms[index] = term._replace(_volume_power=power)
        return terms


def _warn_of_inexact_volumes(terms: Sequence[Term]) -> None:
    normalised = [term for term in terms if isinstance(term, Epigraph) and term.normalized]
    for index, term in enumerate(normalised):
        if term.penalty._degree() is None:
            cause = "its penalty is not homogeneous, so its volume is only roughly αᵈ"
        elif any(other.parameter == term.parameter for other in normalised[:index]):
            cause = f"another epigraph on {term.parameter!r} divides by the volume too"
        else:
            continue
        warn(
            f"The prior on {term.name!r} is not its marginal prior: {cause}. Pass normalized=False "
            "to leave the volume out."
        )
