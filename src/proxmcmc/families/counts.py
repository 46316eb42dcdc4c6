"""Checks of a response that counts. Each gives a sentence with a remedy, or nothing."""

import numpy as np

from proxmcmc.families.replicates import Replicates

_CLEARLY = 6.0  # a gain in log-likelihood


def unlogged_offset(data: Replicates) -> list[str]:
    """Whether the offset's logarithm explains the counts better than the offset does."""
    used = data.offset > 0
    if data.offset.min() < 0 or data.y[~used].any() or not np.ptp(data.offset[used]):
        return []
    y, offset, rest = data.y[used], data.offset[used], (data.eta.mean(axis=0) - data.offset)[used]
    (given, _), (logged, dispersion) = (_refit(y, x, rest) for x in (offset, np.log(offset)))
    if not logged - given > _CLEARLY * dispersion:
        return []
    return [
        f"The offset runs from {offset.min():.3g} to {offset.max():.3g}, and its logarithm "
        "explains the counts far better than it does. It is added to the log of the mean, so an "
        "exposure must be logged first. Give the logarithm of the exposure as the offset."
    ]


def _refit(y: np.ndarray, offset: np.ndarray, rest: np.ndarray) -> tuple[float, float]:
    """Poisson's log-likelihood at the best intercept and multiple of the `rest` of η, and how many
    times the variance exceeds the mean there."""
    best = -np.inf, 1.0
    for multiple in np.linspace(0, 2, 11):
        logs = offset + multiple * rest
        logs -= logs.max() + np.log(np.exp(logs - logs.max()).sum())
        mean = y.sum() * np.exp(logs)
        best = max(best, (y @ logs, max(np.sum((y - mean) ** 2) / y.sum(), 1)))
    return best


def wrong_dispersion(data: Replicates) -> list[str]:
    """For Poisson's law. Rows with tiny means get less weight than Pearson's statistic gives
    them."""
    mean = np.exp(np.minimum(data.eta, 100))

    def ratio(y: np.ndarray) -> np.ndarray:
        return np.sum((y - mean) ** 2 / (mean + 0.5), axis=1) / np.sum(mean / (mean + 0.5), axis=1)

    if (over := data.excess(ratio, 0.25)) is not None:
        times = f"{over:.1f}" if over < 10 else f"{over:,.0f}" if over < 1e6 else "over a million"
        return [
            f"The counts are overdispersed: they vary {times} times as much as Poisson's law "
            "allows, so all intervals are too narrow. Take family='negative_binomial'."
        ]
    if (under := data.excess(lambda y: -ratio(y), 0.5)) is not None:
        return [
            f"The counts vary only {-under:.2g} times as much as Poisson's law has it, so the "
            "intervals are too wide. Take family='gaussian'; or, for 0 and 1, a classifier."
        ]
    return []


def excess_zeros(data: Replicates) -> list[str]:
    if (share := data.excess(lambda y: np.mean(y == 0, axis=1), 0.05)) is None:
        return []
    return [
        f"{share:.0%} of the counts are zero, where the model expects "
        f"{np.mean(data.simulated == 0):.0%}. Fit apart whether a count is zero, with a "
        "classifier, and how large the others are."
    ]
