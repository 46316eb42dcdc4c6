"""Directions of a regression's coefficients along which the likelihood never falls.

They form a cone, of dimension k if the free coefficients are counted too. The epigraph prior falls
as s^−(d + shape) in the penalty's value s, where αᵈ is the volume and `shape` is that of α's
inverse gamma. So the posterior has moments only of orders below shape + d − k.
"""

import math
from collections.abc import Sequence

import numpy as np

from proxmcmc._core.cones import cone_span, row_space
from proxmcmc._core.distributions import Distribution, InverseGamma
from proxmcmc._core.errors import InputError
from proxmcmc._core.linalg import intersection
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.priors import Priors
from proxmcmc.model.parameters import Real
from proxmcmc.model.region import linear_region, penalised_directions
from proxmcmc.model.terms import Constraint
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.posterior.responses import Responses
from proxmcmc.sets import Ball, Custom
from proxmcmc.sets._base import BaseSet
from proxmcmc.sets._units import InUnits

_TAIL_INDEX = 5  # four moments, so that a standard deviation has a Monte Carlo error too
_GLANCE = 20  # rows; they nearly always show that the data bound enough directions


def default_alpha(
    design: Design, data: Responses, penalty: BasePenalty, sets: Sequence[BaseSet], priors: Priors
) -> Distribution:
    """The family's prior on α, with a lighter tail if flat directions call for one. Refuses those
    that the penalty leaves free, since no prior on α would bound them."""
    usual, stated = data.family.alpha_prior(data.observed), [_stated(each) for each in sets]
    if not data.family.simple or any(isinstance(each, Ball) for each in stated):
        return usual
    flat = _Flat(design, data, penalty, sets)
    if not any(isinstance(each, Custom) for each in stated):  # which may well bound them
        flat.require_penalised()
    if priors.alpha is not None or not isinstance(usual, InverseGamma):
        return usual
    # Without the volume factor there is only what a rank takes from the cone.
    lost = sum(each._codimension(design.shape) for each in sets)
    power = flat.volume_power if priors.normalize else lost
    harmless = max(usual.shape + power - _TAIL_INDEX, 0) if priors.normalize else lost
    if flat.at_most() <= harmless or (dimension := flat.dimension()) <= harmless:
        return usual
    shape = _TAIL_INDEX + dimension - power
    return InverseGamma(shape=shape, scale=shape)  # the mean of 1 / α stays 1


class _Flat:
    """The cone, in the penalised coefficients and then the free ones."""

    def __init__(
        self, design: Design, data: Responses, penalty: BasePenalty, sets: Sequence[BaseSet]
    ) -> None:
        self._X, self._F, self._family = design.X, design.free(), data.family
        self._sides = data.family.open_sides(data.observed)
        coef, size = Real(design.shape), math.prod(design.shape)
        constraints = [Constraint("coef", each)._bind(coef) for each in sets]
        penalty, region = penalty._bind(design.shape), linear_region(constraints, coef)
        systems = [s for term in constraints if (s := term.set._linear(coef.shape)) is not None]
        self._normals, self._faces = region.equalities.normals, intersection(systems, size).G
        self._unpenalised = penalty._null_space(design.shape)
        self.volume_power = penalised_directions(penalty, coef, region)

    def require_penalised(self) -> None:
        null = self._unpenalised.T
        if not null.size:
            return
        if self._dimension(self._X @ null, self._normals @ null, self._faces @ null):
            raise InputError(
                "The likelihood never falls along a direction that the penalty leaves free, so the "
                f"posterior would be improper: the columns that have no penalty {self._how()}. "
                "Penalise them, or bound them with a constraint."
            )

    def at_most(self) -> int:
        """A bound on the dimension, which costs nothing on a large table."""
        closed = np.flatnonzero(self._sides == 0)
        some = closed[:: max(len(closed) // (_GLANCE + self._F.shape[1]), 1)]
        return self._dimension(self._X, self._normals, self._faces[:0], some)

    def dimension(self) -> int:
        return self._dimension(self._X, self._normals, self._faces)

    def _dimension(
        self,
        X: np.ndarray,
        normals: np.ndarray,
        faces: np.ndarray,
        which: np.ndarray | slice = slice(None),
    ) -> int:
        rows, sides = np.column_stack([X[which], self._F[which]]), self._sides[which]
        # Columns of one size, so that their units do not decide what counts as a tie.
        sizes = np.sqrt(np.r_[np.einsum("ij,ij->j", X, X), np.sum(self._F**2, axis=0)] / len(X))
        sizes[sizes <= 1e-12 * sizes.max()] = 1.0
        normals, faces = (np.pad(x, [(0, 0), (0, self._F.shape[1])]) for x in (normals, faces))
        equal = np.vstack([row_space(x / sizes) for x in (rows[sides == 0], normals)])
        rising = np.vstack([(sides[:, None] * rows)[sides != 0], -faces]) / sizes
        return len(sizes) - len(cone_span(equal, rising))

    def _how(self) -> str:
        dependent = "are linearly dependent"
        return f"{self._family.escape}, or {dependent}" if self._sides.any() else dependent


def _stated(item: BaseSet) -> BaseSet:
    return item.stated if isinstance(item, InUnits) else item
