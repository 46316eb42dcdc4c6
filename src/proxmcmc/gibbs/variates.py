"""Random variables that NumPy's generator lacks, and moves of one number."""

import math
from collections.abc import Callable
from typing import Any

from numpy.random import Generator

from proxmcmc.gibbs.compiling import step

_CUT = 0.64  # where the two series for the Pólya-Gamma density take over from each other


@step
def local_variance(size: float, rng: Generator) -> float:
    """ψ, where 1/ψ is inverse Gaussian with mean 1/size and shape 1. This form of Michael,
    Schucany and Haas's method loses no digits at any size, zero included."""
    half = rng.standard_normal() ** 2 / 2
    root = size + half + math.sqrt(half * (half + 2 * size))
    return root if rng.random() * (root + size) <= root else size * size / root


@step
def polya_gamma(eta: float, rng: Generator) -> float:
    """PG(1, η), by rejection with an alternating series (Polson, Scott and Windle, 2013). The
    proposal is inverse Gaussian below the cut, and exponential above it."""
    z = abs(eta) / 2
    rate = math.pi**2 / 8 + z * z / 2
    above, below = 0.0, 1.0
    if z < 40:  # beyond, `above` would be less than 1e-200 of `below`
        growth, width = math.exp(z), math.sqrt(2 * _CUT)
        above = math.pi / (2 * rate) * math.exp(-rate * _CUT)
        below = math.erfc((1 - _CUT * z) / width) / growth
        below += math.erfc((1 + _CUT * z) / width) * growth
    while True:
        if rng.random() * (above + below) < above:
            x = _CUT + rng.standard_exponential() / rate
            decay = math.pi**2 * x / 2
        else:
            x = _short_passage(z, rng)
            decay = 2 / x
        level, series, n = rng.random(), 1.0, 0
        while True:
            n += 1
            term = (2 * n + 1) * math.exp(-n * (n + 1) * decay)
            series += -term if n % 2 else term
            if n % 2 and level <= series:
                return x / 4
            if not n % 2 and level > series:
                break


@step
def _short_passage(z: float, rng: Generator) -> float:
    """An inverse Gaussian of mean 1/z and shape 1, given that it is below the cut."""
    while True:
        if z * _CUT < 1:
            excess = rng.standard_exponential()
            x = _CUT / (1 + _CUT * excess) ** 2
            if 2 * rng.standard_exponential() > _CUT * excess**2 + z * z * x:
                return x
        else:
            x = 1 / local_variance(z, rng)
            if not x > _CUT:
                return x


@step
def stride(rng: Generator) -> float:
    """A symmetric step of unit variance that is never short. As a proposal it is half again as
    efficient as a normal one (Yang and Rodríguez, 2013)."""
    return (0.95 if rng.random() < 0.5 else -0.95) + 0.31 * rng.standard_normal()


@step
def chance(log_ratio: float) -> float:
    """Metropolis's probability of accepting; zero if the ratio is NaN."""
    return 1.0 if log_ratio >= 0 else math.exp(log_ratio) if log_ratio < 0 else 0.0


@step
def slice_step(
    log_density: Callable[[float, Any], float], given: Any, x: float, width: float, rng: Generator
) -> float:
    """Neal's slice sampler, with up to 32 steps out. The move is reversible."""
    level = log_density(x, given) - rng.standard_exponential()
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
