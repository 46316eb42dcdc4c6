"""A polyhedron on the first entries of a vector."""

from typing import Self

import numpy as np

from proxmcmc._core.deferred import jnp
from proxmcmc._core.linalg import LinearSystem
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet


class Padded(BaseSet):
    """{x : x[:size] is in `stated`}."""

    _static = ("size",)

    def __init__(self, stated: BaseSet, size: int) -> None:
        self.stated, self.size = stated, size

    def _in_words(self) -> str:
        return self.stated._in_words()

    def _name(self) -> str:
        return self.stated._name()

    def _for_model(self, shape: Shape) -> Self:
        return self._replace(stated=self.stated._for_model((self.size,)))

    def _linear(self, shape: Shape) -> LinearSystem | None:
        system, more = self.stated._linear((self.size,)), ((0, 0), (0, shape[0] - self.size))
        return system and system._replace(A=np.pad(system.A, more), G=np.pad(system.G, more))

    def _embed(self, x: Array) -> Array:
        return jnp.concatenate([self.stated._embed(x[: self.size]), x[self.size :]])

    def _project(self, x: Array) -> Array:
        return jnp.concatenate([self.stated._project(x[: self.size]), x[self.size :]])
