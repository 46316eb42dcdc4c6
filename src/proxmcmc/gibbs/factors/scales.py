"""The scales and the rank, with one side of a factor integrated out.

Given v, entry i of a factor's u meets the data only through aᵢ = Σⱼ w·vⱼ² and bᵢ = Σⱼ w·vⱼ·r, where
r are the residuals without that factor. Integrating u out leaves the Bayes factor

    B(s) = Πᵢ (1 + s²aᵢ)^−½·exp(s²bᵢ² / 2(1 + s²aᵢ))      against s = 0.

The data cannot tell a factor from noise while s² < √(nm)/Σw. So the posterior has a weak factor
for some of the time, and it takes its share of every σⱼ². Its scale crosses that range by a random
walk, whose steps shrink as the table grows, and only as fast as the noise makes way. Weak factors
therefore get many rounds in each sweep: of steps in turn with the noise's level, and of births and
deaths. A round without a weak factor costs next to nothing.
"""

import math

import numpy as np

from proxmcmc.gibbs.compiling import kernel, step
from proxmcmc.gibbs.factors.loops import add_outer, count_factors
from proxmcmc.gibbs.factors.model import Residuals, State
from proxmcmc.gibbs.factors.noise import shift_noise

_WEAK = 2.0  # a factor counts as weak while s² is below this many times √(nm)/Σw
_ENTRY = 1.5  # a newborn's typical s², over √max(n, m)/Σw: small enough that B is near 1
_DEATHS = 0.5  # the share of rounds that propose one


@kernel
def move_scales(
    state: State,
    residuals: Residuals,
    reach: float,
    total: float,
    rounds: int,
    rng: np.random.Generator,
) -> int:
    """Step the means' scale, and on average one other. Then, in each round, step every weak factor
    within the weak range, and propose a birth or a death. Returns how many the rounds stepped.

    `total` is a typical Σw. It must not follow the state, or the range would move with the noise.
    """
    U, V, scales = state.U, state.V, state.scales
    n, m = U.shape[1], V.shape[1]
    limit = math.sqrt(_WEAK * math.sqrt(n * m) / total)
    flipped = Residuals(residuals.columns, residuals.rows, residuals.values, residuals.weights)
    # Births and deaths integrate out the longer side, which leaves the least to chance.
    long, short, oriented = (U, V, residuals) if n > m else (V, U, flipped)
    entry = math.sqrt(_ENTRY * math.sqrt(long.shape[1]) / total)

    rank, stepped = count_factors(scales, np.inf), 0
    for k in range(len(scales)):
        if k == 0 or (scales[k] > 0 and rng.random() * rank < 1):
            width, sides = (1.0, 2) if k else (reach, 1)
            scales[k] = _step(V[k], U[k], scales[k], flipped, sides, width, limit, np.inf, rng)
    for _ in range(rounds):
        for k in range(1, len(scales)):
            if 0 < scales[k] < limit:
                sides, stepped = 4, stepped + 1
                scales[k] = _step(V[k], U[k], scales[k], flipped, sides, 1.0, limit, limit, rng)
                shift_noise(state.log_noise, state.pooling, residuals, rng)
        rank, weak = count_factors(scales, np.inf), count_factors(scales, limit)
        _jump(long, short, scales, oriented, rank, weak, entry, limit, rng)
    return stepped


@step
def _step(
    u: np.ndarray,
    v: np.ndarray,
    scale: float,
    residuals: Residuals,
    sides: int,
    width: float,
    window: float,
    limit: float,
    rng: np.random.Generator,
) -> float:
    """Slice-sample s from B(s)·N(s; 0, width²) on (0, limit), and draw u given it. Then the same
    with u and v swapped, `sides` times in all."""
    add_outer(residuals, scale, u, v)
    for _ in range(sides):
        sums, prior = _regress(residuals, len(u), v), 1 / (2 * width * width)
        height = _log_evidence(sums, scale) - prior * scale * scale + math.log(rng.random())
        low = scale - window * rng.random()
        high = low + window
        for _ in range(60):  # by which time the window has closed on s, to rounding
            new = low + (high - low) * rng.random()
            if 0 < new < limit and _log_evidence(sums, new) - prior * new * new > height:
                scale = new
                break
            low, high = (new, high) if new < scale else (low, new)
        _draw_given_scale(u, sums, scale, rng)
        rows, columns, values, weights = residuals
        u, v, residuals = v, u, Residuals(columns, rows, values, weights)
    add_outer(residuals, -scale, u, v)
    return scale


@step
def _jump(
    U: np.ndarray,
    V: np.ndarray,
    scales: np.ndarray,
    residuals: Residuals,
    rank: int,
    weak: int,
    entry: float,
    limit: float,
    rng: np.random.Generator,
) -> None:
    """Propose the death of a weak factor, or a birth with v from its prior and s ~ |N(0, entry²)|.

    A birth's ratio is B(s)·prior(s)/proposal(s) · rank/weak · P(death)/P(birth), counting the
    newborn. The prior makes that about `entry`, so births are proposed that seldom, and most pass.
    """
    births, choice = (entry if entry < 1 - _DEATHS else 1 - _DEATHS), rng.random()
    born = choice < births and rank < len(scales) - 1
    if not (born or (choice > 1 - _DEATHS and weak > 0)):
        return
    k = 0
    while k == 0 or not (scales[k] == 0 if born else 0 < scales[k] < limit):
        k = int(rng.random() * len(scales))
    u, v, scale = U[k], V[k], scales[k]
    if born:
        scale, rank, weak = abs(entry * rng.standard_normal()), rank + 1, weak + 1
        for j in range(len(v)):
            v[j] = rng.standard_normal()
    add_outer(residuals, scales[k], u, v)
    sums = _regress(residuals, len(u), v)
    odds = _log_evidence(sums, scale) + scale * scale * (1 / (entry * entry) - 1) / 2
    odds += math.log(entry * rank / weak * _DEATHS / births)
    if scale < limit and math.log(rng.random()) < (odds if born else -odds):
        scales[k] = scale if born else 0.0
        _draw_given_scale(u, sums, scales[k], rng)
    add_outer(residuals, -scales[k], u, v)


@step
def _regress(residuals: Residuals, n: int, v: np.ndarray) -> np.ndarray:
    """a and b, side by side."""
    rows, columns, values, weights = residuals
    sums = np.zeros((n, 2))
    for cell in range(len(values)):
        i, x = rows[cell], v[columns[cell]]
        weighted = weights[cell] * x
        sums[i, 0] += weighted * x
        sums[i, 1] += weighted * values[cell]
    return sums


@step
def _log_evidence(sums: np.ndarray, scale: float) -> float:
    """log B(s)."""
    total, product, square = 0.0, 1.0, scale * scale
    for i in range(len(sums)):
        precision = 1 + square * sums[i, 0]
        total += square * sums[i, 1] * sums[i, 1] / precision
        product *= precision
        if product > 1e100:  # a logarithm for each entry would be most of the cost
            total, product = total - math.log(product), 1.0
    return (total - math.log(product)) / 2


@step
def _draw_given_scale(
    u: np.ndarray, sums: np.ndarray, scale: float, rng: np.random.Generator
) -> None:
    """uᵢ ~ N(s·bᵢ / (1 + s²aᵢ), 1 / (1 + s²aᵢ))."""
    for i in range(len(u)):
        root = math.sqrt(1 + scale * scale * sums[i, 0])
        u[i] = (scale * sums[i, 1] / root + rng.standard_normal()) / root
