"""What a penalty provides, and the projection that follows from it."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from proxmcmc._core.deferred import jax, jnp, on_first_call
from proxmcmc._core.part import Part
from proxmcmc._core.tracing import Array, Shape, call_float64

_BISECTIONS = 60


class BasePenalty(Part):
    """A non-negative convex function P of one array.

    A subclass defines `_value` and `_prox` in JAX. If P is not a norm, it also defines `_degree`
    and `_null_space`, which set the volume factor. The rest affects only speed and wording.
    The public methods take NumPy arrays, and return them in float64; they also trace.
    """

    _rounding: ClassVar[float] = 0.5  # the steps over which `Radius` rounds a kink, for speed alone

    def value(self, x: Array) -> Array:
        """P(x)."""
        return call_float64(lambda x: self._for_array(x)._value(x), x)

    def prox(self, x: Array, step: Array) -> Array:
        """The z that minimises P(z) + ‖z − x‖² / (2·step)."""
        return call_float64(lambda x, step: self._for_array(x)._prox(x, step), x, step)

    def project_epigraph(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        """The nearest pair to (x, alpha) among those with P(x) ≤ alpha."""
        return call_float64(lambda x, a: self._for_array(x)._project_epigraph(x, a), x, alpha)

    def _value(self, x: Array) -> Array:
        """P(x), whose derivative must be a finite subgradient everywhere."""
        raise NotImplementedError

    def _prox(self, x: Array, step: Array) -> Array:
        raise NotImplementedError

    def _in_words(self) -> str:
        return f"{type(self).__name__} penalty"

    def _null_space(self, shape: Shape) -> np.ndarray:
        """Independent rows that span the directions along which P is constant."""
        return np.zeros((0, int(np.prod(shape))))

    def _degree(self) -> float | None:
        """The q in P(t·x) = tᵠ·P(x), or None if P is not homogeneous."""
        return 1.0

    def _groups(self, shape: Shape) -> tuple[np.ndarray, np.ndarray] | None:
        """If P(x) = Σ w_g·‖x_g‖₂, which Gibbs steps can sample: each entry's group, and w."""
        return None

    def _treats_alike(self, shape: Shape, entries: np.ndarray) -> bool:
        """Whether P ignores the order of these entries of a vector, and offers `_with_more`."""
        return False

    def _with_more(self, shape: Shape, alike: Sequence[np.ndarray]) -> Self:
        """For a longer vector, which ends in one more entry for each set that is treated
        `alike`."""
        raise NotImplementedError

    def _rounded_gradient(self, x: Array, width: Array) -> Array:
        """A continuous gradient that is P's own, further than about `width` from its kinks."""
        return (x - self._prox(x, width)) / width

    def _wall_gradient(self, x: Array, width: Array, root: Array) -> Array:
        """The rounded gradient; but once `width` is below `root`, that of the envelope with that
        step. It is the wall's true force, without which no step reaches a high acceptance rate."""
        return self._rounded_gradient(x, jnp.maximum(width, root))

    def _at(self, x: np.ndarray) -> float:
        """`value` for a penalty that is bound already, from one compiled program."""
        with jax.enable_x64(True):
            return float(_value_and_slope(self, np.asarray(x, float))[0])

    def _typical_value(self, shape: Shape) -> float:
        """P at a point of standard normal entries. It only sets scales."""
        points = np.random.default_rng(0).standard_normal((1 + 32 // int(np.prod(shape)), *shape))
        return float(np.mean([self._at(point) for point in points]))

    def _typical_slope(self, shape: Shape) -> float:
        """‖∂P‖ at a generic point. It only sets scales."""
        with jax.enable_x64(True):
            return float(_value_and_slope(self, np.random.default_rng(0).standard_normal(shape))[1])

    def _epigraph_gap(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        """How far the projection onto the epigraph raises α, and its squared length."""
        nearest, raised = self._project_epigraph(x, alpha)
        return raised - alpha, jnp.sum((x - nearest) ** 2) + (raised - alpha) ** 2

    def _project_epigraph(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        """(prox(x, ν), α + ν), at the root ν of the decreasing P(prox(x, ν)) − ν − α."""
        excess = self._value(x) - alpha

        def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            low, high = bracket
            middle = (low + high) / 2
            below_root = self._value(self._prox(x, middle)) - middle > alpha
            return jnp.where(below_root, middle, low), jnp.where(below_root, high, middle)

        def project() -> tuple[Array, Array]:
            _, root = jax.lax.fori_loop(0, _BISECTIONS, halve, (jnp.zeros_like(excess), excess))
            return self._prox(x, root), alpha + root

        return jax.lax.cond(excess > 0, project, lambda: (x, alpha + jnp.zeros_like(excess)))


def _jit_small(function: Callable[..., Any]) -> Callable[..., Any]:
    from proxmcmc._core.fusion import jit_small

    return jit_small(function)


@on_first_call(_jit_small)
def _value_and_slope(penalty: BasePenalty, x: Array) -> tuple[Array, Array]:
    value, gradient = jax.value_and_grad(penalty._value)(x)
    return value, jnp.linalg.norm(gradient.ravel())
