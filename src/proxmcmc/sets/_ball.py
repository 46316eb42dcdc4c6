"""A bound on the Euclidean norm."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from proxmcmc._core.checks import finite_array, positive_number
from proxmcmc._core.deferred import jnp
from proxmcmc._core.linalg import require_room_for_constraints
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet, require_broadcast


class Ball(BaseSet):
    """The set ‖x − center‖₂ ≤ radius.

    Examples
    --------
    >>> Ball(5).project([6.0, 8.0])
    array([3., 4.])
    """

    def __init__(self, radius: float = 1.0, center: ArrayLike = 0.0) -> None:
        self.radius = positive_number("radius", radius)
        self.center = finite_array("center", center)
        self._note_labels(center)

    def _bind(self, shape: Shape) -> Self:
        require_broadcast("Ball's center", self.center, shape)
        return self

    def _balls(self, shape: Shape) -> list[tuple[np.ndarray, np.ndarray]]:
        require_room_for_constraints(size := math.prod(shape))
        return [(np.eye(size) / self.radius, np.full(shape, self.center).ravel() / self.radius)]

    def _project(self, x: Array) -> Array:
        offset = x - self.center
        length = jnp.maximum(jnp.sqrt(jnp.sum(offset**2)), self.radius)
        return x - offset * (1 - self.radius / length)
