"""The value of a penalty, as the fast coordinates use it."""

from typing import Self

import jax
import jax.numpy as jnp

from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Shape, with_gradient
from proxmcmc.penalties._base import BasePenalty


class Radius(Node):
    """P(θ), with an `offset`: the radius within which the epigraph prior is flat.

    Each kink of P that a leapfrog step crosses adds an error in the energy, and with hundreds of
    kinks that alone sets the step size. So `rounded` keeps the value, and replaces the subgradient
    by the gradient of P's envelope, over about one step. Leapfrog is reversible and preserves
    volume under any force, and the Metropolis test uses the exact value, so the posterior is
    unchanged. The width has to shrink with the step, or no step could reach a high acceptance rate.
    """

    def __init__(self, penalty: BasePenalty, shape: Shape, offset: float) -> None:
        self.penalty = penalty
        self.offset = offset
        self.slope = penalty._typical_slope(shape)
        self.rounding = None
        # Each rounded kink adds its own mismatch; from about ten of them, wider stops paying.
        self.widest = 0.25 if self.slope**2 > 9.5 else None

    def __call__(self, theta: Array, root: Array | None = None) -> Array:
        """`root` is given on an envelope's wall, where the projection shrinks θ by that much."""
        if self.rounding is None:
            return self.penalty._value(theta)
        fixed = jax.lax.stop_gradient(theta)
        value = self.penalty._value(fixed)
        # For L1 this is a share of the mean |θᵢ|.
        width = self.rounding * (value + self.offset) / self.slope**2
        if root is None:
            return with_gradient(value, theta, self.penalty._rounded_gradient(fixed, width))
        return with_gradient(value, theta, self.penalty._wall_gradient(fixed, width, root))

    def rounded(self, step_size: Array) -> Self:
        """For steps of `step_size` posterior standard deviations. Only a norm has that scale."""
        if self.penalty._degree() != 1:
            return self
        width = self.penalty._rounding * step_size
        return self._replace(
            rounding=width if self.widest is None else jnp.minimum(width, self.widest)
        )
