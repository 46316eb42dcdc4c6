"""What penalties and sets have in common."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

from proxmcmc._core.labels import labels_of, require_order
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Shape


class Part(Node):
    """It is made before the shape of its parameter is known, and bound to that later."""

    _static: ClassVar[tuple[str, ...]] = ("_labels",)
    _labels: tuple[tuple[str, ...], ...] = ()

    def _note_labels(self, *arguments: Any) -> None:
        """Of arguments that have an entry, or a column, for each entry of the parameter."""
        if found := tuple(filter(None, map(labels_of, arguments))):
            self._labels = found

    def _require_order(self, owner: str, names: Sequence[str]) -> None:
        for labels in self._labels:
            require_order(f"An argument of {type(self).__name__}", labels, owner, names)

    def _bind(self, shape: Shape) -> Self:
        """This part for arrays of `shape`, or an `InputError` if it does not fit them."""
        return self

    def _for_model(self, shape: Shape) -> Self:
        """`_bind`, with any checks that are too slow for every call."""
        return self._bind(shape)

    def _for_array(self, x: Array) -> Self:
        return self._with_own_arrays()._bind(x.shape)
