"""What a constraint set provides."""

import math
from typing import Any

import numpy as np

from proxmcmc._core.checks import finite_array
from proxmcmc._core.errors import InputError
from proxmcmc._core.labels import labels_of, require_order
from proxmcmc._core.linalg import LinearSystem
from proxmcmc._core.part import Part
from proxmcmc._core.tracing import Array, Shape, call_float64


class BaseSet(Part):
    """A closed set of arrays.

    A subclass defines `_project` in JAX, which is enough to sample through the set's envelope.
    A set that offers `_linear` or `_balls` is sampled exactly.
    """

    def project(self, x: Array) -> Array:
        """The nearest point of the set to x."""
        return call_float64(lambda x: self._for_array(x)._project(x), x)

    def _project(self, x: Array) -> Array:
        raise NotImplementedError

    def _linear(self, shape: Shape) -> LinearSystem | None:
        """The equations and inequalities that define the set, if it is a polyhedron."""
        return None

    def _balls(self, shape: Shape) -> list[tuple[np.ndarray, np.ndarray]]:
        """If the set is where ‖B @ x − c‖ ≤ 1 for some pairs (B, c), those."""
        return []

    def _codimension(self, shape: Shape, symmetric: bool = False) -> int:
        """How many dimensions the set removes other than by `_linear`, among all arrays or among
        the symmetric ones."""
        return 0

    def _embed(self, x: Array) -> Array:
        """The parameter, in the space where `_project` works."""
        return x

    def _in_words(self) -> str:
        return f"the set {self._name()}"

    def _name(self) -> str:
        return type(self).__name__

    @property
    def _convex(self) -> bool:
        return True


def checked_rows(name: str, matrix: Any, side: str, vector: Any) -> tuple[np.ndarray, np.ndarray]:
    """The two sides of a linear system, with a row for each condition."""
    left, right = np.atleast_2d(finite_array(name, matrix)), finite_array(side, vector)
    if left.ndim != 2 or left.size == 0:
        raise InputError(f"{name} must have one row per condition, but its shape is {left.shape}.")
    if right.shape not in ((), (len(left),)):
        raise InputError(f"{name} has {len(left)} rows, but {side} has shape {right.shape}.")
    if np.ndim(matrix) == 2:
        require_order(side, labels_of(vector), f"the index of {name}", labels_of(matrix, rows=True))
    return left, np.full(len(left), right)


def require_columns(name: str, matrix: Array, shape: Shape) -> None:
    if matrix.shape[1] != math.prod(shape):
        raise InputError(
            f"{name} has {matrix.shape[1]} columns, but it constrains {math.prod(shape)} entries."
        )


def require_broadcast(name: str, array: Array, shape: Shape) -> None:
    if array.shape not in ((), shape):
        raise InputError(f"{name} has shape {array.shape}, but it constrains shape {shape}.")
