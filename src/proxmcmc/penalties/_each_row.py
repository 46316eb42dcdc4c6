"""One penalty on each row of a matrix."""

from typing import Self

import numpy as np

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.penalties._base import BasePenalty


class PenaltyOfRows(BasePenalty):
    """P(x) = Σ `stated`(xₖ), over the rows xₖ."""

    def __init__(self, stated: BasePenalty) -> None:
        self.stated = stated

    def _bind(self, shape: Shape) -> Self:
        return self._replace(stated=self.stated._bind(shape[1:]))

    def _for_model(self, shape: Shape) -> Self:
        return self._replace(stated=self.stated._for_model(shape[1:]))

    def _in_words(self) -> str:
        return f"{self.stated._in_words()}, over all classes,"

    def _null_space(self, shape: Shape) -> np.ndarray:
        return np.kron(np.eye(shape[0]), self.stated._null_space(shape[1:]))

    def _degree(self) -> float | None:
        return self.stated._degree()

    def _value(self, x: Array) -> Array:
        return jnp.sum(jax.vmap(self.stated._value)(x))

    def _prox(self, x: Array, step: Array) -> Array:
        return jax.vmap(lambda row: self.stated._prox(row, step))(x)

    def _rounded_gradient(self, x: Array, width: Array) -> Array:
        return jax.vmap(lambda row: self.stated._rounded_gradient(row, width))(x)
