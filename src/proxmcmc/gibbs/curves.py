"""A prior on a positive number, as a table, so that one kernel serves every distribution."""

import math

import numpy as np

from proxmcmc._core.distributions import Distribution
from proxmcmc.gibbs.compiling import inlined, step

_TOLERANCE = 1e-5  # of the log-density, or of its size where that is greater than 1
_LOWEST = -1e12


# The log-density of t = log x, in straight pieces. Its rows are the knots, the heights there, and
# the logarithm of the integral beyond each. Kernels compile sooner for one array than for three.
Curve = np.ndarray
KNOTS, HEIGHTS, TAILS = 0, 1, 2


@np.errstate(all="ignore")
def tabulate(prior: Distribution, power: float = 0.0) -> Curve:
    """For prior(x)·x⁻ᵖᵒʷᵉʳ. Each piece is halved until it is straight enough."""

    def height(t: np.ndarray) -> np.ndarray:
        return np.fmax(prior._log_density(np.exp(t), np), _LOWEST)

    knots = np.r_[-700, np.clip(math.log(prior.scale), -500, 500) + np.arange(-100, 101), 700]
    found, width = [knots], 0.5
    middles = knots[1:-2] + width
    while len(middles) and width > 1e-7:
        left, here, right = (height(middles + shift) for shift in (-width, 0, width))
        bent = np.abs((left + right) / 2 - here) > _TOLERANCE * (1 + np.abs(here))
        found.append(middles[bent])
        width /= 2
        middles = np.r_[found[-1] - width, found[-1] + width]
    knots = np.sort(np.concatenate(found))
    heights = height(knots) + (1 - power) * knots
    falls = np.maximum(np.abs(np.diff(heights)), 1e-300)
    pieces = np.maximum(heights[1:], heights[:-1]) + np.log(
        -np.expm1(-falls) / falls * np.diff(knots)
    )
    return np.array([knots, heights, np.r_[np.logaddexp.accumulate(pieces[::-1])[::-1], -np.inf]])


@inlined
def log_density(curve: Curve, t: float) -> float:
    return _locate(curve, t)[1]


@step
def log_tail(curve: Curve, t: float) -> float:
    """The logarithm of the integral from t upwards."""
    end, height = _locate(curve, t)
    fall = max(abs(curve[HEIGHTS, end] - height), 1e-300)
    length = max(curve[KNOTS, end] - t, 1e-300)
    piece = max(height, curve[HEIGHTS, end]) + math.log(-math.expm1(-fall) / fall * length)
    return max(piece, curve[TAILS, end]) + math.log1p(math.exp(-abs(piece - curve[TAILS, end])))


@np.errstate(all="ignore")
def invert_tail(curve: Curve, tails: np.ndarray) -> np.ndarray:
    """The t at which `log_tail` has these values."""
    end = np.clip(np.searchsorted(-curve[TAILS], -tails, "right"), 1, len(curve[KNOTS]) - 1)
    length = curve[KNOTS, end] - curve[KNOTS, end - 1]
    slope = (curve[HEIGHTS, end] - curve[HEIGHTS, end - 1]) / length
    slope = np.where(np.abs(slope) < 1e-100, 1e-100, slope)
    within = tails + np.log(-np.expm1(curve[TAILS, end] - tails))  # the mass from t to the end
    scaled = within - curve[HEIGHTS, end] + np.log(np.abs(slope))
    back = np.where(slope < 0, np.logaddexp(0, scaled), np.log1p(-np.exp(scaled))) / -slope
    return curve[KNOTS, end] - np.fmin(back, length)


@step
def _locate(curve: Curve, t: float) -> tuple[int, float]:
    """The knot that ends the piece which holds t, and the log-density at t."""
    low, high = 0, curve.shape[1] - 1
    if not curve[KNOTS, low] <= t < curve[KNOTS, high]:
        return high, -math.inf
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve[KNOTS, middle] <= t else (low, middle)
    share = (t - curve[KNOTS, low]) / (curve[KNOTS, high] - curve[KNOTS, low])
    return high, curve[HEIGHTS, low] + share * (curve[HEIGHTS, high] - curve[HEIGHTS, low])
