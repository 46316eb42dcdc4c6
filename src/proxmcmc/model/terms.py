"""The terms of a model's prior."""

from typing import Any, ClassVar, Literal, Self

from proxmcmc._core import checks
from proxmcmc._core.deferred import jnp
from proxmcmc._core.distributions import Distribution
from proxmcmc._core.errors import InputError
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Shape, Values
from proxmcmc.model.moreau import moreau_envelope, squared_distance
from proxmcmc.model.parameters import Parameter
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.sets._base import BaseSet

Smoothing = float | Literal["auto"]


def checked_smoothing(smoothing: Any) -> Smoothing:
    if isinstance(smoothing, str):
        if smoothing == "auto":
            return "auto"
    elif (number := checks.finite_number("smoothing", smoothing)) >= 0:
        return number
    raise InputError(f"smoothing must be 'auto', 0 or a positive number, not {smoothing!r}.")


class Term(Node):
    """A factor of the prior that concerns one parameter."""

    _static: ClassVar[tuple[str, ...]] = ("parameter",)

    def __init__(self, parameter: str) -> None:
        self.parameter = checks.instance("A term's first argument", parameter, str, "'beta'")

    def _label(self) -> str:
        raise NotImplementedError

    def _bind(self, parameter: Parameter) -> Self:
        """This term for `parameter`, or an `InputError` if it does not fit."""
        raise NotImplementedError

    def _log_density(self, values: Values) -> Array:
        raise NotImplementedError


class Prior(Term):
    """An ordinary prior, independently on each entry of a parameter.

    Examples
    --------
    >>> import proxmcmc as px
    >>> px.Prior("sigma2", px.InverseGamma(shape=2, scale=1))
    Prior(parameter='sigma2', distribution=InverseGamma(shape=2.0, scale=1.0))
    """

    def __init__(self, parameter: str, distribution: Distribution) -> None:
        super().__init__(parameter)
        self.distribution = checks.instance("A prior", distribution, Distribution, "px.Normal()")

    def _label(self) -> str:
        return f"{type(self.distribution).__name__}({self.parameter})"

    def _bind(self, parameter: Parameter) -> Self:
        if self.distribution._positive and not parameter._positive:
            raise InputError(
                f"{type(self.distribution).__name__} is a prior for positive numbers: "
                f"declare {self.parameter!r} as px.Positive, not {type(parameter).__name__}."
            )
        return self

    def _log_density(self, values: Values) -> Array:
        return jnp.sum(self.distribution._log_density(values[self.parameter]))


class ProximalTerm(Term):
    """A term exp(−g), with g not smooth but known by its proximal map.

    In a model, `smoothing` is the user's choice. In a target it is λ, or None where the term is
    exact; an exact indicator is then enforced by the coordinates and adds nothing here.
    """

    def __init__(self, parameter: str, smoothing: Smoothing | None) -> None:
        super().__init__(parameter)
        self.smoothing: Any = None if smoothing is None else checked_smoothing(smoothing)

    def _names(self) -> tuple[str, ...]:
        """The parameters that make up the argument of g."""
        return (self.parameter,)

    def _point(self, values: Values) -> tuple[Array, ...]:
        return tuple(values[name] for name in self._names())

    def _is_thin(self, shape: Shape) -> bool:
        """Whether g is the indicator of a set of lower dimension."""
        return False

    def _smooth_part(self, values: Values) -> Array:
        """The term's log-density other than −g."""
        return 0.0

    def _nearest(self, point: Any, smoothing: Array) -> tuple[Any, Array]:
        """The proximal point, and g there."""
        raise NotImplementedError

    def _log_density(self, values: Values) -> Array:
        if self.smoothing is None:
            return self._smooth_part(values)
        envelope = moreau_envelope(self._nearest, self._point(values), self.smoothing)
        return self._smooth_part(values) - envelope

    def _distance(self, values: Values) -> Array:
        point = self._point(values)
        return jnp.sqrt(squared_distance(point, self._nearest(point, self.smoothing)[0]))


class Epigraph(ProximalTerm):
    """A flat prior on {θ : P(θ) ≤ α}, with a prior on α: a penalty whose strength is learned.

    Parameters
    ----------
    parameter : str
    penalty : a member of `proxmcmc.penalties`
    prior : distribution
        The prior on α. A smaller α is a stronger penalty.
    name : str, default "alpha"
        The name of α among the draws.
    normalized : bool, default True
        Divide by the set's volume, which grows as αᵈ for the d penalised directions left by
        equality constraints, so that `prior` is α's marginal prior. The paper does so only for
        the lasso.
    smoothing : "auto" or float, optional
        Overrides the `smoothing` of `proxmcmc.sample` for this term.
    """

    _static = ("name", "normalized")

    def __init__(
        self,
        parameter: str,
        penalty: BasePenalty,
        prior: Distribution,
        *,
        name: str = "alpha",
        normalized: bool = True,
        smoothing: Smoothing | None = None,
    ) -> None:
        super().__init__(parameter, smoothing)
        self.penalty = checks.instance("penalty", penalty, BasePenalty, "px.penalties.L1()")
        self.prior = checks.instance(
            "The prior on alpha", prior, Distribution, "px.InverseGamma(shape=1, scale=1)"
        )
        self.name = checks.instance("name", name, str, "'alpha'")
        self.normalized = checks.flag("normalized", normalized)
        self._volume_power = 0.0  # depends on the other terms, so the model sets it

    def _label(self) -> str:
        return f"{type(self.penalty).__name__}({self.parameter})"

    def _bind(self, parameter: Parameter) -> Self:
        return self._replace(penalty=self.penalty._for_model(parameter.shape))

    def _names(self) -> tuple[str, ...]:
        return self.parameter, self.name

    def _nearest(self, point: Any, smoothing: Array) -> tuple[Any, Array]:
        return self.penalty._project_epigraph(*point), 0.0

    def _smooth_part(self, values: Values) -> Array:
        alpha = values[self.name]
        prior = self.prior._log_density(alpha) - self._volume_power * jnp.log(alpha)
        return jnp.where(alpha > 0, prior, -jnp.inf)


class Constraint(ProximalTerm):
    """A flat prior on a set.

    Parameters
    ----------
    parameter : str
    set : a member of `proxmcmc.sets`
    smoothing : "auto" or float, optional
        Overrides the `smoothing` of `proxmcmc.sample` for this term.
    """

    def __init__(self, parameter: str, set: BaseSet, *, smoothing: Smoothing | None = None) -> None:
        super().__init__(parameter, smoothing)
        self.set = checks.instance("A constraint's set", set, BaseSet, "px.sets.Affine(A, b)")

    def _label(self) -> str:
        return f"{self.set._name()}({self.parameter})"

    def _bind(self, parameter: Parameter) -> Self:
        return self._replace(set=self.set._for_model(parameter.shape))

    def _nearest(self, point: Any, smoothing: Array) -> tuple[Any, Array]:
        return (self.set._project(*point),), 0.0

    def _is_thin(self, shape: Shape) -> bool:
        system = self.set._linear(shape)
        # With inequalities as well it has an edge, which needs the narrower wall.
        flat = system is not None and not len(system.G)
        return flat or self.set._codimension(shape) > 0

    def _point(self, values: Values) -> tuple[Array, ...]:
        return (self.set._embed(values[self.parameter]),)


class Penalty(ProximalTerm):
    """The classical prior exp(−strength·P(θ)), of fixed strength. `proxmcmc.sapg` can estimate it.

    Parameters
    ----------
    parameter : str
    penalty : a member of `proxmcmc.penalties`
    strength : float
    smoothing : "auto" or float, optional
        Overrides the `smoothing` of `proxmcmc.sample` for this term. With λ > 0 the term is the
        envelope of strength·P.
    """

    def __init__(
        self,
        parameter: str,
        penalty: BasePenalty,
        strength: float,
        *,
        smoothing: Smoothing | None = None,
    ) -> None:
        super().__init__(parameter, smoothing)
        self.penalty = checks.instance("penalty", penalty, BasePenalty, "px.penalties.L1()")
        self.strength = checks.positive_number("strength", strength)

    def _label(self) -> str:
        return f"{type(self.penalty).__name__}({self.parameter})"

    def _bind(self, parameter: Parameter) -> Self:
        return self._replace(penalty=self.penalty._for_model(parameter.shape))

    def _nearest(self, point: Any, smoothing: Array) -> tuple[Any, Array]:
        nearest = self.penalty._prox(point[0], smoothing * self.strength)
        return (nearest,), self.strength * self.penalty._value(nearest)

    def _log_density(self, values: Values) -> Array:
        if self.smoothing is None:
            return -self.strength * self.penalty._value(values[self.parameter])
        return super()._log_density(values)
