"""Charts: maps from unconstrained coordinates onto a parameter's support."""

import math
from typing import ClassVar

import jax.numpy as jnp
import numpy as np

from proxmcmc._core.errors import InputError
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Shape, Values


class Chart(Node):
    """`size` coordinates that give the parameter `name` its value.

    A chart may depend on the parameters decoded before it. The whole map is then triangular, so
    the log-Jacobians simply add.
    """

    _static: ClassVar[tuple[str, ...]] = ("name", "shape", "size")
    whitens: ClassVar[bool] = False  # it removes the correlations within its parameter

    def __init__(self, name: str, shape: Shape, size: int | None = None) -> None:
        self.name = name
        self.shape = shape
        self.size = math.prod(shape) if size is None else size

    @property
    def orthonormal(self) -> bool:
        """Whether the chart is linear and preserves distances."""
        return False

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        """The parameter's value, and the log-Jacobian up to a constant."""
        raise NotImplementedError

    def encode(self, values: Values) -> np.ndarray:
        """Coordinates that decode to `values[name]`, or to a point of the support near it."""
        raise NotImplementedError


class Identity(Chart):
    @property
    def orthonormal(self) -> bool:
        return True

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        return coordinates.reshape(self.shape), 0.0

    def encode(self, values: Values) -> np.ndarray:
        return np.ravel(values[self.name])


class Log(Chart):
    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        return jnp.exp(coordinates).reshape(self.shape), jnp.sum(coordinates)

    def encode(self, values: Values) -> np.ndarray:
        value = np.ravel(values[self.name])
        if (value <= 0).any():
            raise InputError(f"The start for {self.name!r} must be positive, not {value.min()}.")
        return np.log(value)


class Linear(Chart):
    """x = origin + basis @ z, for a basis of orthogonal columns."""

    def __init__(self, name: str, shape: Shape, origin: np.ndarray, basis: np.ndarray) -> None:
        super().__init__(name, shape, basis.shape[1])
        self.origin = origin
        self.basis = basis

    @property
    def orthonormal(self) -> bool:
        return np.allclose(np.sum(self.basis**2, axis=0), 1)

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        return (self.origin + self.basis @ coordinates).reshape(self.shape), 0.0

    def encode(self, values: Values) -> np.ndarray:
        offset = np.ravel(values[self.name]) - self.origin
        return offset @ self.basis / np.sum(self.basis**2, axis=0)
