"""Random variables that NumPy's generator lacks, and moves of one number."""

import math
from collections.abc import Callable
from typing import Any

from numpy.random import Generator

from proxmcmc.gibbs.compiling import inlined, step

_CUT = 0.64  # where the two series for the Pólya-Gamma density take over from each other
_BELOW_AT_ZERO = 2 * math.erfc(1 / math.sqrt(2 * _CUT))


@step
def local_variance(size: float, rng: Generator) -> float:
    """ψ, where 1/ψ is inverse Gaussian with mean 1/size and shape 1. This form of Michael,
    Schucany and Haas's method loses no digits at any size, zero included."""
    normal = rng.standard_normal()
    half = normal * normal / 2
    root = size + half + math.sqrt(half * (half + 2 * size))
    return root if rng.random() * (root + size) <= root else size * size / root


@step
def polya_gamma(eta: float, rng: Generator) -> float:
    """PG(1, η), by rejection with an alternating series (after Polson, Scott and Windle, 2013).

    Above the cut the envelope is exponential. Below it, it is inverse Gaussian, or for a small η
    its limit at zero. Either has a mass that takes no error function.
    """
    z = abs(eta) / 2
    rate, small = math.pi**2 / 8 + z * z / 2, z * _CUT < 1
    above = math.pi / (2 * rate) * math.exp(-rate * _CUT)
    below = _BELOW_AT_ZERO if small else 2 * math.exp(-z)
    while True:
        if rng.random() * (above + below) < above:
            x = _CUT + rng.standard_exponential() / rate
        elif small:
            excess = rng.standard_exponential()
            while 2 * rng.standard_exponential() < _CUT * excess**2:
                excess = rng.standard_exponential()
            x = _CUT / (1 + _CUT * excess) ** 2
            if 2 * rng.standard_exponential() < z * z * x:
                continue
        else:
            x = 1 / local_variance(z, rng)
            if x > _CUT:
                continue
        if _under_series(rng.random(), math.pi**2 * x / 2 if x > _CUT else 2 / x):
            return x / 4


@step
def _under_series(level: float, decay: float) -> bool:
    """Whether level ≤ Σ (−1)ⁿ·(2n + 1)·exp(−n·(n + 1)·decay), which for any x is above 0.994."""
    series, n = 1.0, 0
    while level > 0.994:
        n += 1
        term = (2 * n + 1) * math.exp(-n * (n + 1) * decay)
        series += -term if n % 2 else term
        if n % 2 and level <= series:
            break
        if not n % 2 and level > series:
            return False
    return True


@step
def truncated_normal(low: float, high: float, rng: Generator) -> float:
    """A standard normal between these, by rejection from a normal, a uniform or an exponential law,
    whichever is closest (Robert, 1995)."""
    sign = -1.0 if high < 0 else 1.0
    low, high = (-high, -low) if high < 0 else (low, high)
    if not low < high:
        return sign * low
    nearest = max(low, 0.0)
    flat = high - low < 2.5 if low < 0 else high * high - low * low < 2.5
    rate = 0.0 if flat or low < 0 else (low + math.sqrt(low * low + 4)) / 2
    while True:
        if flat:
            x = low + (high - low) * rng.random()
            if 2 * rng.standard_exponential() >= (x - nearest) * (x + nearest):
                return sign * x
        elif low < 0:
            x = rng.standard_normal()
            if low < x < high:
                return sign * x
        else:
            x = low + rng.standard_exponential() / rate
            if x < high and 2 * rng.standard_exponential() >= (x - rate) ** 2:
                return sign * x


@step
def stride(rng: Generator) -> float:
    """A symmetric step of unit variance that is never short. As a proposal it is half again as
    efficient as a normal one (Yang and Rodríguez, 2013)."""
    return (0.95 if rng.random() < 0.5 else -0.95) + 0.31 * rng.standard_normal()


@inlined
def chance(log_ratio: float) -> float:
    """Metropolis's probability of accepting; zero if the ratio is NaN."""
    return 1.0 if log_ratio >= 0 else math.exp(log_ratio) if log_ratio < 0 else 0.0


@step
def slice_step(
    log_density: Callable[[float, Any], float], given: Any, x: float, width: float, rng: Generator
) -> float:
    """Neal's slice sampler, with up to 32 steps out. The move is reversible."""
    level = log_density(x, given) + math.log(1 - rng.random())
    low, left = x - width * rng.random(), int(32 * rng.random())
    high, right = low + width, 31 - left
    while left and log_density(low, given) > level:
        low, left = low - width, left - 1
    while right and log_density(high, given) > level:
        high, right = high + width, right - 1
    for _ in range(100):
        trial = low + (high - low) * rng.random()
        if log_density(trial, given) > level:
            return trial
        low, high = (trial, high) if trial < x else (low, trial)
    return x
