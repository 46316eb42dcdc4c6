"""Matrices of low rank."""

import math
from typing import Self

from proxmcmc._core.checks import whole_number
from proxmcmc._core.deferred import jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.spectral import Spectrum, require_matrix
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet


class Rank(BaseSet):
    """The matrices of rank at most k.

    The set is not convex: where singular values tie, `project` returns one of the nearest points,
    and the envelope's gradient is a subgradient.

    Examples
    --------
    >>> Rank(1).project([[3.0, 0.0], [0.0, 1.0]])
    array([[3., 0.],
           [0., 0.]])
    """

    _static = ("k",)
    _convex = False

    def __init__(self, k: int) -> None:
        self.k = whole_number("The rank", k, 1)

    def _bind(self, shape: Shape) -> Self:
        require_matrix("Rank", shape)
        if self.k > min(shape):
            raise InputError(
                f"A rank of {self.k} is above that of a {shape[0]} × {shape[1]} matrix."
            )
        return self

    def _codimension(self, shape: Shape, symmetric: bool = False) -> int:
        if symmetric:
            return math.comb(shape[0] - self.k + 1, 2)
        return (shape[0] - self.k) * (shape[1] - self.k)

    def _in_words(self) -> str:
        return f"a rank of at most {self.k}"

    def _project(self, x: Array) -> Array:
        spectrum = Spectrum(x)
        dropped = jnp.arange(min(x.shape)) < min(x.shape) - self.k
        return x - spectrum.with_values(spectrum.values * dropped)
