"""What a constraint set provides."""

from typing import Self

from proxmcmc._core.linalg import Equalities
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Shape, call_float64


class BaseSet(Node):
    """A closed set of arrays.

    A subclass defines `_project` in JAX, which is enough to sample through the set's envelope.
    A set that offers `_equalities` is sampled exactly.
    """

    def project(self, x: Array) -> Array:
        """The nearest point of the set to x."""
        return call_float64(lambda x: self._bind(x.shape)._project(x), x)

    def _project(self, x: Array) -> Array:
        raise NotImplementedError

    def _bind(self, shape: Shape) -> Self:
        """This set for arrays of `shape`, or an `InputError` if it does not fit them."""
        return self

    def _for_model(self, shape: Shape) -> Self:
        """`_bind`, with any checks that are too slow for every call. Float64 is enabled."""
        return self._bind(shape)

    def _equalities(self) -> Equalities | None:
        """The linear equations on the flattened array that define the set, if any do."""
        return None

    def _codimension(self, shape: Shape) -> int:
        """How many dimensions the set removes other than by `_equalities`."""
        return 0
