"""A penalty written by the user."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from proxmcmc._core.checks import finite_array
from proxmcmc._core.deferred import jax
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Shape, array_function, with_gradient
from proxmcmc.penalties._base import BasePenalty


class Custom(BasePenalty):
    """Any non-negative convex penalty, from two functions written with `jax.numpy`.

    Parameters
    ----------
    value : callable
        ``value(x)`` returns P(x).
    prox : callable
        ``prox(x, step)`` returns the z that minimises P(z) + ‖z − x‖² / (2·step).
    null_space : array_like, optional
        Independent directions along which P is constant, one to a row: for a penalty on
        differences, a row of ones. They do not count in an epigraph's volume.

    Notes
    -----
    A model checks at a few points that the two functions belong together, and finds out whether P
    is homogeneous, that is, P(t·x) = tᵠ·P(x).

    Examples
    --------
    >>> ridge = Custom(lambda x: x @ x / 2, lambda x, step: x / (1 + step))
    >>> ridge.prox([4.0, 2.0], 1.0)
    array([2., 1.])
    """

    _static = ("_value_of", "_prox_of", "_found_degree")

    def __init__(
        self,
        value: Callable[[Array], Array],
        prox: Callable[[Array, Array], Array],
        *,
        null_space: ArrayLike | None = None,
    ) -> None:
        if not (callable(value) and callable(prox)):
            raise InputError(f"value and prox must be functions, not {value!r} and {prox!r}.")
        self._value_of, self._prox_of = value, prox
        self._found_degree: float | None = None
        self.null_space = None
        if null_space is not None:
            self.null_space = np.atleast_2d(finite_array("null_space", null_space))

    def _bind(self, shape: Shape) -> Self:
        if self.null_space is not None and self.null_space[0].size != np.prod(shape):
            raise InputError(f"Each row of null_space must have the parameter's shape, {shape}.")
        return self

    def _for_model(self, shape: Shape) -> Self:
        x, points = np.zeros(shape), np.random.default_rng(0).standard_normal((3, *shape))
        bound = self._bind(shape)
        with jax.enable_x64(True):
            value = array_function("The penalty's value", self._value_of, (), x)
            prox = array_function("The penalty's prox", self._prox_of, shape, x, np.zeros(()))
            degree = _examine(value, prox, points)
        return bound._replace(_value_of=value, _prox_of=prox, _found_degree=degree)

    def _null_space(self, shape: Shape) -> np.ndarray:
        if self.null_space is None:
            return super()._null_space(shape)
        return self.null_space.reshape(len(self.null_space), -1)

    def _degree(self) -> float | None:
        return self._found_degree

    def _value(self, x: Array) -> Array:
        value, gradient = jax.value_and_grad(self._value_of)(jax.lax.stop_gradient(x))
        # A norm's automatic derivative is NaN at zero, where zero is a subgradient.
        return with_gradient(value, x, jax.numpy.nan_to_num(gradient))

    def _prox(self, x: Array, step: Array) -> Array:
        return self._prox_of(x, step)


def _examine(value: Callable, prox: Callable, points: np.ndarray) -> float | None:
    """Refuse a prox that does not belong to the value; return P's degree, if it has one."""
    sizes = np.array([1e-2, 1.0, 1e2])
    values = np.array([[float(value(size * x)) for size in sizes] for x in points])
    if not np.all((values >= 0) & np.isfinite(values)):
        raise InputError(f"A penalty must be finite and non-negative, but gave {values.min()}.")
    for x, step in zip(points, (0.01, 0.3, 3.0), strict=True):
        z = np.asarray(prox(x, np.float64(step)))
        rivals = (z, z + 0.1 * (x - z), z - 0.1 * (x - z), z - 1e-3 * step * x, x)
        best, *others = (float(value(w)) + np.sum((w - x) ** 2) / (2 * step) for w in rivals)
        if not best <= min(others) + 1e-6 * abs(best):
            raise InputError(
                "The penalty's prox(x, step) does not minimise value(z) + ‖z − x‖² / (2·step), "
                f"at step={step}. Check that both use the same constants."
            )
    if not values.all():
        return None
    degrees = np.diff(np.log(values), axis=1) / np.diff(np.log(sizes))
    return round(float(degrees.mean()), 6) if np.ptp(degrees) < 1e-7 and degrees.min() > 0 else None
