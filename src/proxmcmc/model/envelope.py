"""A term of the prior, for use outside proxmcmc."""

from collections.abc import Callable
from functools import cache

from proxmcmc._core import checks
from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Real
from proxmcmc.model.terms import Constraint, Epigraph, ProximalTerm, Term
from proxmcmc.penalties import OffDiagonalL1
from proxmcmc.sets._base import BaseSet


def envelope(term: ProximalTerm | BaseSet, smoothing: float | None = None) -> Callable[..., Array]:
    """A term's smoothed log-density as a plain JAX function, for `numpyro.factor` or BlackJAX.

    It works in the caller's own precision, and its gradient never passes through the projection.

    Parameters
    ----------
    term : Constraint, Penalty, Epigraph, or a member of `proxmcmc.sets`
    smoothing : float
        The paper's λ, unless the term has its own. A set is then a wall of width √λ, so take a
        small fraction of the posterior variance across it.

    Returns
    -------
    callable
        Of the parameter: −dist² / 2λ for a set. For an `Epigraph` it takes α too, and includes the
        prior on α, so give α a flat prior on the positive numbers. Its volume factor takes the
        parameter to be otherwise free: under equalities or symmetry, pass ``normalized=False`` and
        add the factor α⁻ᵈ yourself.

    Examples
    --------
    >>> import proxmcmc as px
    >>> float(px.envelope(px.sets.NonNegative(), smoothing=0.5)([-2.0, 1.0]))
    -4.0
    """
    given = Constraint("x", term) if isinstance(term, BaseSet) else term
    checks.instance("term", given, ProximalTerm, "px.sets.NonNegative() or a px.Epigraph")
    if (
        isinstance(given, Epigraph)
        and given.normalized
        and isinstance(given.penalty, OffDiagonalL1)
    ):
        raise InputError(
            "The volume factor depends on whether the matrix is symmetric. Pass normalized=False, "
            "and add -d * log(alpha) for its d free entries off the diagonal."
        )
    own = given.smoothing if isinstance(given.smoothing, float) else smoothing
    given = given._replace(smoothing=checks.positive_number("smoothing", own))

    @cache
    def bound(shape: Shape) -> Term:
        with jax.ensure_compile_time_eval():  # its checks need numbers, even under jax.jit
            return Model({given.parameter: Real(shape)}, lambda *_: 0.0, priors=[given])._terms()[0]

    def log_density(*arguments: Array) -> Array:
        names = given._names()
        if len(arguments) != len(names):
            raise InputError(f"This envelope takes {checks.listing(names)}, in that order.")
        values = [jnp.asarray(argument, float) for argument in arguments]
        own = bound(values[0].shape)._with_own_arrays()
        return own._log_density(dict(zip(names, values, strict=True)))

    return log_density
