"""Linear equality constraints."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from proxmcmc._core.checks import finite_array
from proxmcmc._core.errors import InputError
from proxmcmc._core.linalg import Equalities, solve_equalities
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet


class Affine(BaseSet):
    """The set {x : Ax = b}. A matrix x is flattened row by row.

    Parameters
    ----------
    A : array_like of shape (m, p) or (p,)
        Redundant rows are accepted; contradictory ones are refused.
    b : array_like of shape (m,), or a number for all rows

    Examples
    --------
    >>> Affine([1, 1], 0).project([3.0, 1.0])
    array([ 1., -1.])
    """

    def __init__(self, A: ArrayLike, b: ArrayLike = 0.0) -> None:
        self.A = np.atleast_2d(finite_array("A", A))
        if self.A.ndim != 2 or self.A.size == 0:
            raise InputError(f"A must have one row per equation, but its shape is {self.A.shape}.")
        right = finite_array("b", b)
        if right.shape not in ((), (len(self.A),)):
            raise InputError(f"A has {len(self.A)} rows, but b has shape {right.shape}.")
        self.b = np.full(len(self.A), right)
        self._reduced = solve_equalities(self.A, self.b)

    def _bind(self, shape: Shape) -> Self:
        if self.A.shape[1] != math.prod(shape):
            raise InputError(
                f"A has {self.A.shape[1]} columns, but it constrains {math.prod(shape)} entries."
            )
        return self

    def _equalities(self) -> Equalities:
        return self._reduced

    def _project(self, x: Array) -> Array:
        normals, offsets = self._reduced
        return x - ((normals @ x.ravel() - offsets) @ normals).reshape(x.shape)
