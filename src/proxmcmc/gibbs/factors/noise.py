"""The columns' noise, and how it is pooled.

With xⱼ = log σⱼ², a column of nⱼ cells whose residuals' squares sum to Sⱼ has the log-likelihood
−(nⱼ·xⱼ + Sⱼ·exp(−xⱼ))/2. The prior is xⱼ ~ N(μⱼ, ω²), where μⱼ = a + (1 − b)·tⱼ for the trend t.
"""

import math

import numpy as np

from proxmcmc.gibbs.compiling import kernel, step
from proxmcmc.gibbs.factors.loops import draw_spread
from proxmcmc.gibbs.factors.model import Cells, Residuals, State

SMALLEST_NOISE = 1e-6  # added to each Sⱼ: a barrier that keeps the posterior proper
# Of the normal priors on a, 1 − b and ω > 0.
_CENTRES, _PRECISIONS = (-1.0, 0.5, 0.0), (1 / 9, 1.0, 1.0)


@kernel
def move_noise(cells: Cells, state: State, residuals: Residuals, rng: np.random.Generator) -> float:
    """Update the noise and its pooling, given the residuals. Returns the log-likelihood."""
    x, pooling, counts, trend = state.log_noise, state.pooling, cells.counts, cells.trend
    work = np.zeros((2, len(x)))
    squares, moved, total = work[0], work[1], 0.0
    for cell in range(len(residuals.values)):
        squares[residuals.columns[cell]] += residuals.values[cell] * residuals.values[cell]
    for j in range(len(x)):
        squares[j] += SMALLEST_NOISE
        pooled = pooling[0] + pooling[1] * trend[j]
        x[j] = _draw_own(x[j], squares[j], counts[j], pooled, pooling[2], rng)
    draw_pooling(x, pooling, trend, rng)
    for turn in range(4):  # ω has two, since it is the slowest
        _carry(turn if turn < 2 else 2, x, pooling, trend, squares, counts, moved, rng)
    for j in range(len(x)):
        total -= (counts[j] * x[j] + squares[j] * math.exp(-x[j])) / 2
    return total


@step
def draw_pooling(
    x: np.ndarray, pooling: np.ndarray, trend: np.ndarray, rng: np.random.Generator
) -> None:
    """Given x, a and 1 − b are the coefficients of a regression, and independent since the trend is
    centred. Then ω is the spread about that line."""
    variance = pooling[2] * pooling[2]
    for p in range(2):
        precision, pull = _PRECISIONS[p], _PRECISIONS[p] * _CENTRES[p]
        for j in range(len(x)):
            predictor = trend[j] if p else 1.0
            precision += predictor * predictor / variance
            pull += predictor * x[j] / variance
        pooling[p] = pull / precision + rng.standard_normal() / math.sqrt(precision)
    squares = 0.0
    for j in range(len(x)):
        own = x[j] - pooling[0] - pooling[1] * trend[j]
        squares += own * own
    pooling[2] = draw_spread(squares, len(x), pooling[2], 1.0, rng)


@step
def shift_noise(
    x: np.ndarray, pooling: np.ndarray, residuals: Residuals, rng: np.random.Generator
) -> None:
    """Move a and every xⱼ together. The shift is like the noise of one column that holds all the
    cells, with their weighted squares, under the prior of a."""
    _, _, values, weights = residuals
    squares = 0.0
    for j in range(len(x)):
        squares += SMALLEST_NOISE * math.exp(-x[j])
    for cell in range(len(values)):
        squares += weights[cell] * values[cell] * values[cell]
    centre, width = _CENTRES[0] - pooling[0], 1 / math.sqrt(_PRECISIONS[0])
    shift = _draw_own(0.0, squares, float(len(values)), centre, width, rng)
    pooling[0] += shift
    for j in range(len(x)):
        x[j] += shift
    change = math.exp(-shift)
    for cell in range(len(values)):
        weights[cell] *= change


@step
def _draw_own(
    old: float, squares: float, count: float, pooled: float, omega: float, rng: np.random.Generator
) -> float:
    """An independence proposal for xⱼ: a logistic density, set at the mode by Newton's method."""
    half, precision = count / 2, 1 / (omega * omega)
    mode, rate = (_pull(squares, count) + precision * pooled) / (half + precision), 0.0
    for _ in range(3):
        rate = squares * math.exp(-mode) / 2
        mode += (rate - half - precision * (mode - pooled)) / (rate + precision)
    width, u = 0.6 / math.sqrt(rate + precision), rng.random()
    new, far = mode + width * math.log(u / (1 - u)), abs(old - mode) / width
    gain = _gain(old, new, squares, count) - precision * (new - old) * (new + old - 2 * pooled) / 2
    tail = 1 + math.exp(-far)  # the proposal's density is u·(1 − u) there, and e^−far/tail² here
    return new if math.log(rng.random() * u * (1 - u) * tail * tail) < gain - far else old


@step
def _carry(
    p: int,
    x: np.ndarray,
    pooling: np.ndarray,
    trend: np.ndarray,
    squares: np.ndarray,
    counts: np.ndarray,
    moved: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """A Metropolis step of `pooling[p]` that carries x along, which is much like integrating x out.

    Were the likelihood of xⱼ normal, about log(Sⱼ/nⱼ) with precision nⱼ/2, its conditional would be
    normal too. Each xⱼ keeps its z-score in that. The Jacobian is the ratio of the spreads.
    """
    a, slope, omega, information = pooling[0], pooling[1], pooling[2], _PRECISIONS[p]
    for j in range(len(x)):
        half, predictor = counts[j] / 2, trend[j] if p else 1.0
        if p < 2:
            information += predictor * predictor * half / (1 + half * omega * omega)
        else:  # as it is near ω = 0, where the draw given x is slow
            information += half * math.sqrt(2 / len(x))
    new = pooling[p] + 2 * rng.standard_normal() / math.sqrt(information)
    new_a, new_slope = (new if p == 0 else a), (new if p == 1 else slope)
    new_omega = abs(new) if p == 2 else omega
    gain = -_PRECISIONS[p] * (new - pooling[p]) * (new + pooling[p] - 2 * _CENTRES[p]) / 2
    for j in range(len(x)):
        half, pull = counts[j] / 2, _pull(squares[j], counts[j])
        pooled, new_pooled = a + slope * trend[j], new_a + new_slope * trend[j]
        root = math.sqrt(1 + half * omega * omega)
        new_root = math.sqrt(1 + half * new_omega * new_omega)
        own = (x[j] - pooled) / omega
        z = own * root - omega * (pull - half * pooled) / root
        new_own = (z + new_omega * (pull - half * new_pooled) / new_root) / new_root
        moved[j] = new_pooled + new_omega * new_own
        gain += _gain(x[j], moved[j], squares[j], counts[j])
        gain += (own * own - new_own * new_own) / 2 + math.log(root / new_root)
    if math.log(rng.random()) < gain:
        pooling[0], pooling[1], pooling[2] = new_a, new_slope, new_omega
        for j in range(len(x)):
            x[j] = moved[j]


@step
def _pull(squares: float, count: float) -> float:
    """The likelihood's mode times its precision."""
    return count / 2 * math.log(squares / count) if count > 0 else 0.0


@step
def _gain(old: float, new: float, squares: float, count: float) -> float:
    return (count * (old - new) + squares * (math.exp(-old) - math.exp(-new))) / 2
