"""A set stated in other units than the parameter's."""

from typing import Self

import numpy as np

from proxmcmc._core.linalg import LinearSystem
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.sets._base import BaseSet


class InUnits(BaseSet):
    """{x : units·x is in `stated`}. Its envelope measures distance in the stated units, up to a
    common factor, because that is where the projection is known."""

    def __init__(self, stated: BaseSet, units: np.ndarray) -> None:
        self.stated = stated
        self.units = units
        self.common = float(np.exp(np.log(units).mean()))

    @property
    def _convex(self) -> bool:
        return self.stated._convex

    def _in_words(self) -> str:
        return self.stated._in_words()

    def _name(self) -> str:
        return self.stated._name()

    def _for_model(self, shape: Shape) -> Self:
        return self._replace(stated=self.stated._for_model(shape))

    def _linear(self, shape: Shape) -> LinearSystem | None:
        system = self.stated._linear(shape)
        units = self.units.ravel()
        return system and system._replace(A=system.A * units, G=system.G * units)

    def _balls(self, shape: Shape) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(B * self.units.ravel(), centre) for B, centre in self.stated._balls(shape)]

    def _codimension(self, shape: Shape, symmetric: bool = False) -> int:
        return self.stated._codimension(shape, symmetric)

    def _embed(self, x: Array) -> Array:
        return x * self.units / self.common

    def _project(self, x: Array) -> Array:
        return x - (self.common * x - self.stated._project(self.common * x)) / self.common
