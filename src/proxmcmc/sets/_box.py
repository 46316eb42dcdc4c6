"""Bounds on each entry."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from proxmcmc._core.checks import float_array
from proxmcmc._core.deferred import jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.labels import labels_of, require_order
from proxmcmc._core.linalg import LinearSystem, inequalities, require_room_for_constraints
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet, require_broadcast


class Box(BaseSet):
    """The set lower ≤ x ≤ upper, entry by entry.

    Parameters
    ----------
    lower, upper : array_like or number, optional
        Infinite or None where there is no bound. Equal bounds fix an entry.

    Examples
    --------
    >>> Box(0, [1, np.inf]).project([2.0, 2.0])
    array([1., 2.])
    """

    def __init__(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        self.lower = float_array("lower", -np.inf if lower is None else lower)
        self.upper = float_array("upper", np.inf if upper is None else upper)
        require_order("upper", labels_of(upper), "lower", labels_of(lower))
        self._note_labels(lower, upper)
        if np.isnan(self.lower).any() or np.isnan(self.upper).any():
            raise InputError("A bound is NaN. Use infinity where there is no bound.")
        if self.lower.ndim and self.upper.ndim and self.lower.shape != self.upper.shape:
            raise InputError(f"lower has shape {self.lower.shape}, but upper {self.upper.shape}.")
        if np.any((self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)):
            raise InputError("The box is empty: a lower bound is above its upper bound.")

    def _bind(self, shape: Shape) -> Self:
        require_broadcast("Box's lower", self.lower, shape)
        require_broadcast("Box's upper", self.upper, shape)
        return self

    def _linear(self, shape: Shape) -> LinearSystem:
        h = np.concatenate([np.full(shape, end).ravel() for end in (-self.lower, self.upper)])
        require_room_for_constraints(math.prod(shape))
        unit = np.eye(math.prod(shape))
        return inequalities(np.vstack([-unit, unit])[np.isfinite(h)], h[np.isfinite(h)])

    def _project(self, x: Array) -> Array:
        return jnp.clip(x, self.lower, self.upper)


class NonNegative(Box):
    """The set x ≥ 0."""

    def __init__(self) -> None:
        super().__init__(lower=0)

    def __repr__(self) -> str:
        return "NonNegative()"
