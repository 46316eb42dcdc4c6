"""Charts: maps from unconstrained coordinates onto a parameter's support."""

import math
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from proxmcmc._core.errors import InputError
from proxmcmc._core.linalg import Equalities, complement
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Shape, Values
from proxmcmc.model.parameters import Parameter
from proxmcmc.sampling.coordinates.walls import Walls


class Chart(Node):
    """`size` coordinates that give the parameter `name` its value.

    A chart may depend on the parameters decoded before it. The whole map is then triangular, so
    the log-Jacobians simply add. It may leave by-products among them, under "name: what", that
    spare the likelihood some work.
    """

    _static: ClassVar[tuple[str, ...]] = ("name", "shape", "size")

    def __init__(self, name: str, shape: Shape, size: int | None = None) -> None:
        self.name = name
        self.shape = shape
        self.size = math.prod(shape) if size is None else size

    @property
    def orthonormal(self) -> bool:
        """Whether the chart is linear and preserves distances."""
        return False

    @property
    def decorrelates(self) -> bool:
        """Whether the chart removes the posterior's correlations within its parameter."""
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


class NearlyAligned(Linear):
    """The same, along a few equations in many unknowns. Their basis from `complement` is the last
    columns of the identity plus a matrix of low rank, so applying it takes linear time."""

    def __init__(self, name: str, shape: Shape, equalities: Equalities) -> None:
        count, size = equalities.normals.shape
        Chart.__init__(self, name, shape, size - count)
        self.origin = equalities.origin
        self.left = np.linalg.qr(np.hstack([equalities.normals.T, np.eye(size, count)]))[0]
        self.right = self.left.T @ complement(equalities.normals) - self.left[count:].T

    @property
    def basis(self) -> np.ndarray:  # type: ignore[override]
        return (
            np.eye(len(self.left), self.size, self.size - len(self.left)) + self.left @ self.right
        )

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        aligned = jnp.pad(coordinates, (len(self.left) - self.size, 0))
        return (self.origin + aligned + self.left @ (self.right @ coordinates)).reshape(
            self.shape
        ), 0.0


class Walled(Chart):
    """A linear chart, of which only what is within the `walls` has any density. A sampler that
    reflects at them has no need to be `guarded`."""

    _static = ("guarded",)

    def __init__(self, inner: Chart, walls: Walls, interior: np.ndarray) -> None:
        super().__init__(inner.name, inner.shape, inner.size)
        self.inner, self.walls, self.interior, self.guarded = inner, walls, interior, True

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        value, _ = self.inner.decode(coordinates, earlier)
        if not self.guarded:
            return value, 0.0
        inside = jnp.all(jnp.concatenate(self.walls.slacks(coordinates)) >= 0)
        return value, jnp.where(inside, 0.0, -jnp.inf)

    def encode(self, values: Values) -> np.ndarray:
        return self.walls.pulled_in(self.inner.encode(values), self.interior)


class Cholesky(Chart):
    """Θ = L·Lᵀ, from the lower triangle of L with the logarithm of its diagonal.

    The log-Jacobian is Σ (p − j + 2)·log Lⱼⱼ, for j from 1. The paper omits the logarithm.
    """

    def __init__(self, name: str, order: int) -> None:
        super().__init__(name, (order, order), order * (order + 1) // 2)

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        order = self.shape[0]
        log_diagonal = coordinates[:order]
        product = _square(order, jnp.concatenate([jnp.exp(log_diagonal), coordinates[order:]]))
        earlier[f"{self.name}: log det"] = 2 * jnp.sum(log_diagonal)
        return product, jnp.arange(order + 1, 1, -1) @ log_diagonal

    def encode(self, values: Values) -> np.ndarray:
        try:
            factor = np.linalg.cholesky(values[self.name])
        except np.linalg.LinAlgError:
            raise InputError(f"The start for {self.name!r} must be positive definite.") from None
        return np.concatenate([np.log(np.diag(factor)), factor[np.tril_indices(len(factor), -1)]])


def plain_chart(name: str, parameter: Parameter) -> Chart:
    """The chart of a parameter that has no constraints but its support."""
    if parameter._symmetric:
        return Cholesky(name, parameter.shape[0])
    return (Log if parameter._positive else Identity)(name, parameter.shape)


def _square(order: int, entries: Array) -> Array:
    """L·Lᵀ, from the diagonal of L and then the entries below it, row by row."""
    rows, columns = np.hstack([np.diag_indices(order), np.tril_indices(order, -1)])
    place = np.full((order, order), len(rows))
    place[rows, columns] = np.arange(len(rows))

    def forward(entries: Array) -> tuple[Array, Array]:
        factor = jnp.append(entries, 0.0)[place]
        product = factor @ factor.T
        return (product + product.T) / 2, factor

    def backward(factor: Array, slope: Array) -> tuple[Array]:
        return (((slope + slope.T) @ factor)[rows, columns],)

    # JAX's own derivative takes a scatter and a second product.
    square = jax.custom_vjp(lambda entries: forward(entries)[0])
    square.defvjp(forward, backward)
    return square(entries)
