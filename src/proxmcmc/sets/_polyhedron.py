"""Linear inequalities."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.linalg import LinearSystem, inequalities
from proxmcmc._core.polyhedra import analyse
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet, checked_rows, require_columns

_RIDGE = 1e-13  # keeps the dual strictly convex when the rows are dependent


class Polyhedron(BaseSet):
    """The set {x : Gx ≤ h}. A matrix x is flattened row by row.

    Parameters
    ----------
    G : array_like of shape (m, p) or (p,)
        Redundant rows are accepted, and so is an equality written as two of them.
    h : array_like of shape (m,), or a number for all rows

    Examples
    --------
    >>> Polyhedron([1, 1], 2).project([3.0, 1.0]).round(9)
    array([2., 0.])
    """

    def __init__(self, G: ArrayLike, h: ArrayLike = 0.0) -> None:
        self.G, self.h = checked_rows("G", G, "h", h)
        self._note_labels(G)
        analyse(inequalities(self.G, self.h))  # refuses an empty set

    def _bind(self, shape: Shape) -> Self:
        require_columns("G", self.G, shape)
        return self

    def _linear(self, shape: Shape) -> LinearSystem:
        return inequalities(self.G, self.h)

    def _project(self, x: Array) -> Array:
        """x − Gᵀμ, where Lawson and Hanson's active-set method finds the multipliers μ ≥ 0."""
        lengths = jnp.maximum(jnp.linalg.norm(self.G, axis=1), 1e-300)
        G, unit = self.G / lengths[:, None], np.eye(len(self.h))
        excess = G @ x.ravel() - self.h / lengths
        tolerance = 1e-12 * jnp.max(excess)

        def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
            multipliers, active, _, count = state
            gram = G @ G.T + _RIDGE * unit
            trial = jnp.linalg.solve(
                jnp.where(active & active[:, None], gram, unit), excess * active
            )
            blocked = active & (trial <= 0)
            ratios = jnp.where(blocked, multipliers / jnp.maximum(multipliers - trial, 1e-300), 1.0)
            multipliers += jnp.min(ratios) * (trial - multipliers)
            left = jnp.where(active, -jnp.inf, excess - gram @ multipliers)
            dropped = blocked & (ratios == jnp.min(ratios))
            added = (left == jnp.max(left)) & (left > tolerance) & ~blocked.any()
            return (
                multipliers * ~dropped,
                active & ~dropped | added,
                (dropped | added).any(),
                count + 1,
            )

        worst = (excess == jnp.max(excess)) & (excess > 0)
        multipliers, *_ = jax.lax.while_loop(
            lambda state: state[2] & (state[3] < 10 * len(unit) + 10),
            improve,
            (jnp.zeros_like(excess), worst, worst.any(), jnp.zeros((), int)),
        )
        return x - (multipliers @ G).reshape(x.shape)
