"""Priors for parameters that carry no penalty. All take keywords only."""

import math
from typing import Any, ClassVar

from proxmcmc._core.checks import finite_number, positive_number
from proxmcmc._core.deferred import jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, call_float64


class Distribution(Node):
    """A distribution on the line, applied to each entry of a parameter."""

    _positive: ClassVar[bool] = True
    scale: float
    _constant: float  # normalises `_kernel`; compiled code would work it out in every gradient

    def log_density(self, x: Array) -> Array:
        """The normalised log-density at each entry of x."""
        return call_float64(
            lambda x: jnp.where(self._positive & (x <= 0), -jnp.inf, self._log_density(x)), x
        )

    def _log_density(self, x: Array, xp: Any = jnp) -> Array:
        """The log-density inside the support, in JAX or NumPy."""
        return self._constant + self._kernel(x, xp)

    def _kernel(self, x: Array, xp: Any) -> Array:
        raise NotImplementedError

    def _tail_index(self) -> float:
        """The k of an upper tail P(X > x) ∝ x⁻ᵏ, or zero. It only shapes coordinates."""
        return 0.0


class _Shaped(Distribution):
    """A gamma variable, or its inverse. With a large shape the usual formula's terms are far
    larger than their sum, so a `_narrow` one is written about its peak."""

    _static = ("_narrow",)
    _narrow = False
    shape: float

    def _normalise(self, log_scale: float) -> None:
        """`log_scale` is that of the gamma variable."""
        self._constant = -self.shape * log_scale - math.lgamma(self.shape)
        if self.shape > 1e4:
            self._narrow, self._log_mean = True, log_scale + math.log(self.shape)
            self._constant = math.log(self.shape / (2 * math.pi)) / 2 - 1 / (12 * self.shape)

    def _about_peak(self, log_variable: Array, xp: Any) -> Array:
        excess = log_variable - self._log_mean
        return self.shape * (excess - xp.expm1(excess))


class InverseGamma(_Shaped):
    """Density ∝ x^(−shape − 1)·exp(−scale / x).

    The paper's IG(r, s) is ``InverseGamma(scale=r, shape=s)``.
    """

    def __init__(self, *, shape: float, scale: float) -> None:
        self.shape = positive_number("shape", shape)
        self.scale = positive_number("scale", scale)
        self._normalise(-math.log(self.scale))

    def _kernel(self, x: Array, xp: Any) -> Array:
        if self._narrow:
            return self._about_peak(-xp.log(x), xp) - xp.log(x)
        return -(self.shape + 1) * xp.log(x) - self.scale / x

    def _tail_index(self) -> float:
        return self.shape


class Gamma(_Shaped):
    """Density ∝ x^(shape − 1)·exp(−x / scale). Give either `scale` or `rate` = 1 / scale."""

    def __init__(
        self, *, shape: float, rate: float | None = None, scale: float | None = None
    ) -> None:
        self.shape = positive_number("shape", shape)
        self.scale = _scale_from(rate, scale)
        self._normalise(math.log(self.scale))

    def _kernel(self, x: Array, xp: Any) -> Array:
        if self._narrow:
            return self._about_peak(xp.log(x), xp) - xp.log(x)
        return (self.shape - 1) * xp.log(x) - x / self.scale


class Exponential(Distribution):
    """Density ∝ exp(−x / scale). Give either `scale` or `rate` = 1 / scale."""

    def __init__(self, *, rate: float | None = None, scale: float | None = None) -> None:
        self.scale = _scale_from(rate, scale)
        self._constant = -math.log(self.scale)

    def _kernel(self, x: Array, xp: Any) -> Array:
        return -x / self.scale


class HalfCauchy(Distribution):
    """Density ∝ 1 / (1 + (x / scale)²) for x > 0."""

    def __init__(self, *, scale: float = 1.0) -> None:
        self.scale = positive_number("scale", scale)
        self._constant = -math.log(math.pi / 2 * self.scale)

    def _kernel(self, x: Array, xp: Any) -> Array:
        return -2 * xp.log(xp.hypot(1.0, x / self.scale))  # the square could overflow

    def _tail_index(self) -> float:
        return 1.0


class Normal(Distribution):
    """Mean `loc` and standard deviation `scale`; truncated at zero on a positive parameter."""

    _positive = False

    def __init__(self, *, loc: float = 0.0, scale: float = 1.0) -> None:
        self.loc = finite_number("loc", loc)
        self.scale = positive_number("scale", scale)
        self._constant = -math.log(math.sqrt(2 * math.pi) * self.scale)

    def _kernel(self, x: Array, xp: Any) -> Array:
        return -(((x - self.loc) / self.scale) ** 2) / 2


def _scale_from(rate: float | None, scale: float | None) -> float:
    if (rate is None) == (scale is None):
        raise InputError(f"Give either rate or scale, not rate={rate!r} and scale={scale!r}.")
    return positive_number("scale", scale) if rate is None else 1 / positive_number("rate", rate)
