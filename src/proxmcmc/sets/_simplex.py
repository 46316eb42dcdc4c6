"""Shares of a whole."""

import math

import numpy as np

from proxmcmc._core.checks import positive_number
from proxmcmc._core.deferred import jnp
from proxmcmc._core.linalg import LinearSystem, require_room_for_constraints
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet


class Simplex(BaseSet):
    """The set x ≥ 0 with Σ x = total.

    Examples
    --------
    >>> Simplex().project([1.0, 0.5, -1.0])
    array([0.75, 0.25, 0.  ])
    """

    def __init__(self, total: float = 1.0) -> None:
        self.total = positive_number("total", total)

    def _linear(self, shape: Shape) -> LinearSystem:
        size = math.prod(shape)
        require_room_for_constraints(size)
        return LinearSystem(
            np.ones((1, size)), np.array([self.total]), -np.eye(size), np.zeros(size)
        )

    def _project(self, x: Array) -> Array:
        sums = jnp.cumsum(jnp.sort(x.ravel(), descending=True))
        return jnp.maximum(x - jnp.max((sums - self.total) / jnp.arange(1, x.size + 1)), 0)
