"""Whether a series' noise is correlated, even if a trend has absorbed it.

A trend can follow noise that persists, and then leaves residuals that look independent. So the
series itself is looked at too. In its cosine transform the coefficients are about independent, and
at the frequency ω, with λ = (2·sin(ω/2))², their variance is

    τ² / λᵐ  +  σ² / ((1 − ρ)² + ρ·λ)

for a trend that is a random walk summed m − 1 times, plus noise of lag-one correlation ρ.
"""

import numpy as np

from proxmcmc.families.replicates import Replicates
from proxmcmc.families.residuals import serial_correlation

_CORRELATIONS = (0.3, 0.5, 0.7, 0.8, 0.9)
_EVIDENCE = 5.0  # in log-likelihood
_MOST = 600  # frequencies
_TAILS = 4.0  # of a Student-t law for the coefficients, so that a cycle's few peaks count little


def correlated_noise(data: Replicates, places: np.ndarray, cyclic: bool) -> list[str]:
    """`places` number each row's x, in order."""
    start = "Average" if cyclic else "If there are seasons, give their --period. Otherwise average"
    remedy = f"{start} over stretches longer than the correlation lasts."
    if (found := serial_correlation(data, places)) is not None:
        return [
            f"Neighbouring residuals are correlated, by {found:.2f} even with the trend taken "
            "out, but the model takes the noise for independent. So the trend follows the noise, "
            f"and its band is too narrow. {remedy}"
        ]
    if found := _correlation_of_noise(np.bincount(places, data.y) / np.bincount(places)):
        return [
            f"The trend follows swings that look like noise correlated by about {found:g} between "
            "neighbours. If they are noise, and not a short cycle that belongs to the trend, its "
            f"band is too narrow. {remedy}"
        ]
    return []


def _correlation_of_noise(series: np.ndarray) -> float | None:
    """None unless it is clear. A plain random walk counts as a trend."""
    steps = np.diff(series)
    centre = np.median(steps)
    if len(series) < 30 or not (cap := 5 * np.median(abs(steps - centre))):
        return None
    # A few jumps would have power at every frequency.
    tame = np.r_[0, np.cumsum(np.where(abs(steps - centre) > cap, 0, steps - centre))] / cap
    at = np.arange(1, len(tame), 1 + len(tame) // _MOST)
    squares = abs(np.fft.rfft(np.r_[tame, tame[::-1]])[at]) ** 2
    roughness = (2 * np.sin(np.pi * at / len(tame) / 2)) ** 2
    powers = np.array([1, 2, 3, 5])[:, None, None]
    crossings = np.geomspace(roughness[0] / 4, 16, 24)[:, None]  # where the trend meets the noise
    trends = ((crossings / roughness) ** powers).reshape(-1, len(at))
    fits = [
        _log_likelihood(squares, trends + 1 / ((1 - rho) ** 2 + rho * roughness))
        for rho in (0, *_CORRELATIONS)
    ]
    best = int(np.argmax(fits))
    return _CORRELATIONS[best - 1] if fits[best] > fits[0] + _EVIDENCE else None


def _log_likelihood(squares: np.ndarray, shapes: np.ndarray) -> float:
    """The highest, over these shapes of the variance and a common scale."""
    ratios = squares / shapes
    scale = 2 * np.median(ratios, axis=1, keepdims=True) + 1e-300
    for _ in range(3):
        scale = scale * np.mean((_TAILS + 1) * ratios / (_TAILS * scale + ratios), 1, keepdims=True)
    terms = np.log(scale * shapes) + (_TAILS + 1) * np.log1p(ratios / (_TAILS * scale))
    return float(-terms.sum(axis=1).min() / 2)
