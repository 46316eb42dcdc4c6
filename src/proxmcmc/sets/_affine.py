"""Linear equality constraints."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from proxmcmc._core.linalg import LinearSystem, equations, solve_equalities
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet, checked_rows, require_columns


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
        self.A, self.b = checked_rows("A", A, "b", b)
        self._note_labels(A)
        self._reduced = solve_equalities(self.A, self.b)

    def _bind(self, shape: Shape) -> Self:
        require_columns("A", self.A, shape)
        return self

    def _linear(self, shape: Shape) -> LinearSystem:
        return equations(self.A, self.b)

    def _in_words(self) -> str:
        return "a sum of zero" if np.all(self.A == 1) and not self.b.any() else "linear equations"

    def _project(self, x: Array) -> Array:
        normals, offsets = self._reduced
        return x - ((normals @ x.ravel() - offsets) @ normals).reshape(x.shape)
