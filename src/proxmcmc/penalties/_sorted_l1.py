"""The sorted-L1 penalty, SLOPE (Bogdan, van den Berg, Sabatti, Su and Candès, 2015)."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from proxmcmc._core.deferred import jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.isotonic import nearest_increasing
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.penalties._thresholding import checked_weights


class SortedL1(BasePenalty):
    """P(x) = Σ wᵢ·|x|₍ᵢ₎, where |x|₍₁₎ ≥ |x|₍₂₎ ≥ …: the larger an entry, the larger its weight.

    Parameters
    ----------
    weights : array_like, optional
        One for each entry, non-negative and never increasing. Default: the Benjamini-Hochberg
        sequence Φ⁻¹(1 − 0.1·i / 2p), scaled to a mean of 1.

    Examples
    --------
    >>> SortedL1([2, 1, 0]).prox([3.0, 0.5, -3.5], 1.0)
    array([ 1.75,  0.5 , -1.75])
    """

    def __init__(self, weights: ArrayLike | None = None) -> None:
        checked = None if weights is None else checked_weights(weights)
        if checked is not None and (checked.ndim != 1 or (np.diff(checked) > 0).any()):
            raise InputError("SortedL1's weights must be a vector that never increases.")
        self.weights: Array = checked

    def _bind(self, shape: Shape) -> Self:
        size = math.prod(shape)
        if self.weights is None:
            quantiles = -ndtri(0.1 * np.arange(1, size + 1) / (2 * size))
            return self._replace(weights=quantiles / quantiles.mean())
        if len(self.weights) != size:
            raise InputError(f"SortedL1 has {len(self.weights)} weights for {size} entries.")
        return self

    def _in_words(self) -> str:
        return "sum of absolute values, weighted by their rank,"

    def _treats_alike(self, shape: Shape, entries: np.ndarray) -> bool:
        return True

    def _with_more(self, shape: Shape, alike: Sequence[np.ndarray]) -> Self:
        return self._replace(weights=np.pad(self.weights, (0, len(alike)), "edge"))

    def _value(self, x: Array) -> Array:
        return jnp.sort(jnp.abs(x.ravel()), descending=True) @ self.weights

    def _prox(self, x: Array, step: Array) -> Array:
        """Shrink the sorted sizes, pool those that then change places, and cut off at zero."""
        order = jnp.argsort(jnp.abs(x.ravel()), descending=True)
        sizes = -nearest_increasing(step * self.weights - jnp.abs(x.ravel())[order])
        return jnp.sign(x) * jnp.maximum(sizes, 0)[jnp.argsort(order)].reshape(x.shape)
