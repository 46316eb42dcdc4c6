"""One set for each row of a matrix."""

import math
from typing import Self

import numpy as np

from proxmcmc._core.deferred import jax
from proxmcmc._core.linalg import LinearSystem, require_room_for_constraints
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet


class SetOfRows(BaseSet):
    """{x : every row of x is in `stated`}."""

    def __init__(self, stated: BaseSet) -> None:
        self.stated = stated

    @property
    def _convex(self) -> bool:
        return self.stated._convex

    def _in_words(self) -> str:
        return f"{self.stated._in_words()}, for each class"

    def _name(self) -> str:
        return self.stated._name()

    def _for_model(self, shape: Shape) -> Self:
        return self._replace(stated=self.stated._for_model(shape[1:]))

    def _linear(self, shape: Shape) -> LinearSystem | None:
        if (system := self.stated._linear(shape[1:])) is None:
            return None
        require_room_for_constraints(math.prod(shape))
        A, G = (np.kron(np.eye(shape[0]), rows) for rows in (system.A, system.G))
        return LinearSystem(A, np.tile(system.b, shape[0]), G, np.tile(system.h, shape[0]))

    def _balls(self, shape: Shape) -> list[tuple[np.ndarray, np.ndarray]]:
        own = self.stated._balls(shape[1:])
        return [(np.kron(row[None], B), c) for row in np.eye(shape[0]) for B, c in own]

    def _codimension(self, shape: Shape, symmetric: bool = False) -> int:
        return shape[0] * self.stated._codimension(shape[1:])

    def _embed(self, x: Array) -> Array:
        return jax.vmap(self.stated._embed)(x)

    def _project(self, x: Array) -> Array:
        return jax.vmap(self.stated._project)(x)
