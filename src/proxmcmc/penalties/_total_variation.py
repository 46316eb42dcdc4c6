"""Total variation of a signal or an image."""

import math
from typing import Self

import numpy as np

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.penalties._base import BasePenalty

_MOST_ITERATIONS = 50_000


class TotalVariation(BasePenalty):
    """P(x) = the sum of |differences| between neighbours, along each axis of a vector or matrix.

    The proximal map is iterative. Exact sampling never calls it, so that is by far the faster way.

    Examples
    --------
    >>> TotalVariation().prox([0.0, 0.0, 4.0, 4.0], 1.0).round(9)
    array([0.5, 0.5, 3.5, 3.5])
    """

    _rounding = 1.0

    def _bind(self, shape: Shape) -> Self:
        if len(shape) not in (1, 2) or math.prod(shape) < 2:
            raise InputError(f"TotalVariation needs a vector or a matrix, not shape {shape}.")
        return self

    def _in_words(self) -> str:
        return "total variation"

    def _null_space(self, shape: Shape) -> np.ndarray:
        return np.ones((1, math.prod(shape)))

    def _value(self, x: Array) -> Array:
        return jnp.sum(jnp.abs(_differences(x)))

    def _rounded_gradient(self, x: Array, width: Array) -> Array:
        differences, transpose = jax.vjp(_differences, x)
        return transpose(jnp.clip(differences / (2 * x.ndim * width), -1, 1))[0]

    def _wall_gradient(self, x: Array, width: Array, root: Array) -> Array:
        true = super()._rounded_gradient(x, jnp.maximum(width, root))
        return jnp.where(root > width, true, self._rounded_gradient(x, width))

    def _prox(self, x: Array, step: Array) -> Array:
        """x − Dᵀu, where u solves the dual, min ‖x − Dᵀu‖ over |u| ≤ step, by restarted FISTA."""
        differences, transpose = jax.vjp(_differences, x)
        tolerance = 4 * jnp.finfo(x.dtype).eps * (jnp.abs(x).max() + step)

        def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
            dual, ahead, run, _, count = state
            slope = _differences(x - transpose(ahead)[0])
            new = jnp.clip(ahead + slope / (4 * x.ndim), -step, step)
            run = jnp.where((ahead - new) @ (new - dual) > 0, 0, run + 1)
            moved = jnp.abs(new - ahead).max()
            return new, new + run / (run + 3) * (new - dual), run, moved, count + 1

        zeros, zero = jnp.zeros_like(differences), jnp.zeros((), x.dtype)
        dual, *_ = jax.lax.while_loop(
            lambda state: (state[3] > tolerance) & (state[4] < _MOST_ITERATIONS),
            improve,
            (zeros, zeros, zero, zero + jnp.inf, zero),
        )
        return x - transpose(dual)[0]


def _differences(x: Array) -> Array:
    return jnp.concatenate([jnp.diff(x, axis=axis).ravel() for axis in range(x.ndim)])
