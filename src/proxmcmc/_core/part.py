"""What penalties and sets have in common."""

from typing import Self

from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Shape


class Part(Node):
    """It is made before the shape of its parameter is known, and bound to that later."""

    def _bind(self, shape: Shape) -> Self:
        """This part for arrays of `shape`, or an `InputError` if it does not fit them."""
        return self

    def _for_model(self, shape: Shape) -> Self:
        """`_bind`, with any checks that are too slow for every call."""
        return self._bind(shape)

    def _for_array(self, x: Array) -> Self:
        return self._with_own_arrays()._bind(x.shape)
