"""The lasso penalty."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from proxmcmc._core.deferred import jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.penalties._thresholding import checked_weights, entries, epigraph_root, soft_threshold


class L1(BasePenalty):
    """P(x) = Σ wᵢ·|xᵢ|, over all entries of an array of any shape.

    Parameters
    ----------
    weights : array_like, optional
        Non-negative, with the shape of x. An entry of weight zero is not penalised. Default: 1.

    Examples
    --------
    >>> L1().prox([3.0, -0.5, -2.0], 1.0)
    array([ 2.,  0., -1.])
    """

    _rounding = 1.0

    def __init__(self, weights: ArrayLike | None = None) -> None:
        self.weights = None if weights is None else checked_weights(weights)
        self._note_labels(weights)

    def _weights(self, shape: Shape) -> Array:
        return 1.0 if self.weights is None else self.weights

    def _bind(self, shape: Shape) -> Self:
        if self.weights is not None and self.weights.shape not in ((), shape):
            raise InputError(
                f"L1 has weights of shape {self.weights.shape} for an array of shape {shape}."
            )
        return self

    def _in_words(self) -> str:
        return (
            "sum of absolute values" if self.weights is None else "weighted sum of absolute values"
        )

    def _null_space(self, shape: Shape) -> np.ndarray:
        return entries(np.broadcast_to(self._weights(shape) == 0, shape))

    def _groups(self, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        weights = np.full(shape, self._weights(shape)).ravel()
        return np.arange(len(weights)), weights

    def _treats_alike(self, shape: Shape, entries: np.ndarray) -> bool:
        return not np.ptp(np.full(shape, self._weights(shape))[entries])

    def _with_more(self, shape: Shape, alike: Sequence[np.ndarray]) -> Self:
        if self.weights is None or not self.weights.ndim:
            return self
        return self._replace(weights=np.r_[self.weights, [self.weights[x[0]] for x in alike]])

    def _value(self, x: Array) -> Array:
        return jnp.sum(self._weights(x.shape) * jnp.abs(x))

    def _prox(self, x: Array, step: Array) -> Array:
        return soft_threshold(x, step * self._weights(x.shape))

    def _project_epigraph(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        root = epigraph_root(jnp.abs(x), self._weights(x.shape), alpha)
        return self._prox(x, root), alpha + root


class OffDiagonalL1(L1):
    """P(Θ) = Σ |Θⱼₖ| over j ≠ k, for a square matrix: the graphical lasso's penalty.

    Both triangles count, so each pair of a symmetric matrix counts twice, as in the paper.

    Examples
    --------
    >>> float(OffDiagonalL1().value([[5.0, -1.0], [-1.0, 5.0]]))
    2.0
    """

    def __init__(self) -> None:
        super().__init__()

    def _in_words(self) -> str:
        return "sum of absolute values off the diagonal"

    def _weights(self, shape: Shape) -> Array:
        return 1 - np.eye(shape[0])

    def _bind(self, shape: Shape) -> Self:
        if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2:
            raise InputError(f"OffDiagonalL1 needs a square matrix, 2 × 2 or more, not {shape}.")
        return self
