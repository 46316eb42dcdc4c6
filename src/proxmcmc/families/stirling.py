"""What is left of log Γ after Stirling's formula.

A density is a difference of log Γ's that are each far larger than it. Written with this remainder,
the large parts cancel on paper and not in floating point.
"""

import math
from collections.abc import Callable
from typing import Any

from proxmcmc._core.tracing import Array

_SERIES = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_SERIES_FROM = 10.0  # where its error is below 1e-15


def remainder(x: Array, xp: Any, gammaln: Callable[[Array], Array]) -> Array:
    """log Γ(x) − (x − ½)·log x + x − ½·log 2π, in JAX or NumPy."""
    near = x < _SERIES_FROM
    # Each branch gets an argument that is safe for it, or its gradient could spoil the other's.
    small, inverse = xp.where(near, x, 1.0), 1 / xp.where(near, _SERIES_FROM, x)
    series = 0.0
    for coefficient in _SERIES:
        series = series * inverse**2 + coefficient
    direct = gammaln(small) - (small - 0.5) * xp.log(small) + small - math.log(2 * math.pi) / 2
    return xp.where(near, direct, series * inverse)
