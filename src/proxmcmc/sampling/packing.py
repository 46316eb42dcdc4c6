"""A tree of many numbers, in a form that is quick to pass to compiled code."""

from typing import Any, Generic, TypeVar

import jax
import numpy as np

from proxmcmc._core.node import Node

T = TypeVar("T")


class Packed(Node, Generic[T]):
    """The tree's arrays on the device, with all its single floats in one of them. Each argument of
    a compiled call costs about as much as a small gradient. Needs float64 to be enabled."""

    _static = ("structure", "single")

    def __init__(self, tree: T) -> None:
        leaves, self.structure = jax.tree.flatten(tree)
        self.single = tuple(isinstance(leaf, float) for leaf in leaves)
        numbers = np.array([leaf for leaf in leaves if isinstance(leaf, float)], float)
        arrays = [leaf for leaf in leaves if not isinstance(leaf, float)]
        self.numbers, self.arrays = jax.device_put((numbers, arrays))

    def unpack(self) -> T:
        numbers, arrays = iter(self.numbers), iter(self.arrays)
        leaves: list[Any] = [next(numbers if single else arrays) for single in self.single]
        return jax.tree.unflatten(self.structure, leaves)
