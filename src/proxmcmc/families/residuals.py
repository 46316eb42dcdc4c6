"""Checks of a response that is η plus noise. Most give a sentence with a remedy, or nothing."""

from collections.abc import Callable, Sequence

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.families.replicates import Replicates

_HEAVY = 1.5  # the excess kurtosis of Student's t with 8 degrees of freedom
_GROSS = 5.0  # in robust standard deviations


def heavy_tails(data: Replicates, remedy: str) -> list[str]:
    """Or a long one on one side, which many outliers give without much kurtosis."""
    heavy = _excess(data, lambda y: _moment(y - data.eta, 4), _HEAVY)
    if heavy is None and _excess(data, lambda y: abs(_moment(y - data.eta, 3)), 0.7) is None:
        return []
    residuals = data.y - data.eta.mean(axis=0)
    sizes = abs(residuals - np.median(residuals))
    far = np.flatnonzero(sizes > _GROSS * 1.4826 * np.median(sizes))
    if 0 < len(far) <= len(sizes) / 4:
        worst = dict.fromkeys(f"{data.y[at]:.6g}" for at in far[np.argsort(-sizes[far])][:3])
        found = (
            f"The residuals have {len(far):,} gross outlier{'s' * (len(far) > 1)}, as where the "
            f"response is {', '.join(worst)}."
        )
    else:
        found = f"The residuals {'have heavy tails' if heavy else 'are skewed'}."
    return [
        f"{found} Under normal noise a few rows can then decide the fit, and intervals for new "
        f"rows are wrong. Look for mistakes, and codes for missing values. If there are none, "
        f"{remedy}."
    ]


def uneven_spread(data: Replicates) -> list[str]:
    """The slope of the residuals' relative size on the standardised fit."""
    place = _places(data.eta)

    def slope(y: np.ndarray) -> np.ndarray:
        sizes = abs(_capped(y - data.eta))
        return np.mean(sizes * place, axis=1) / sizes.mean(axis=1)

    if _excess(data, slope, 0.2) is not None:
        way, remedy = "grows", "Fit the logarithm of the response (--log); or, for counts, take "
        remedy += "family='negative_binomial'."
    elif _excess(data, lambda y: -slope(y), 0.2) is not None:
        way, remedy = (
            "shrinks",
            "If the response nears a ceiling, fit the logarithm of what it lacks.",
        )
    else:
        return []
    return [
        f"The spread of the residuals {way} with the fitted value, but the model has one spread "
        f"for all rows. So its intervals are too narrow for some and too wide for others. {remedy}"
    ]


def curvature(data: Replicates) -> list[str]:
    """The share of the residuals' variance that the square of the fit explains."""
    place = _places(data.eta)
    bend = _standardised(place**2 - place * np.mean(place**3, axis=1, keepdims=True))

    def share(y: np.ndarray) -> np.ndarray:
        return np.mean(_standardised(_capped(y - data.eta)) * bend, axis=1) ** 2

    if _excess(data, share, 0.1) is None:
        return []
    return [
        "The residuals bend with the fitted value, so the response is not linear in the columns, "
        "and predictions are biased at the ends. Transform the response or the columns, as by a "
        "logarithm, or add their squares and products."
    ]


def serial_correlation(data: Replicates, places: np.ndarray) -> float | None:
    """Of neighbouring residuals, if it is clear. `places` number each row's x, in order."""
    roots = np.sqrt(np.bincount(places))

    def correlation(y: np.ndarray) -> np.ndarray:
        sums = _standardised(np.array([np.bincount(places, x) for x in y - data.eta]) / roots)
        return np.mean(sums[:, 1:] * sums[:, :-1], axis=1)

    return _excess(data, correlation, 0.1)


def heavy_columns(tables: np.ndarray, names: Sequence[str], remedy: str) -> list[str]:
    """`tables` has the shape (draws, rows, columns), with NaN for gaps, and should be normal noise.
    Each column's kurtosis is judged by the normal approximation of Anscombe and Glynn (1983)."""
    n = np.sum(~np.isnan(tables[0]), axis=0)
    tables, names, n = tables[..., n >= 20], np.array(names)[n >= 20].tolist(), 1.0 * n[n >= 20]
    if not len(n):
        return []
    with np.errstate(all="ignore"):
        centred = tables - np.nanmean(tables, axis=1, keepdims=True)
        squares = np.nan_to_num(centred / np.nanmax(abs(centred), axis=1, keepdims=True)) ** 2
        kurtosis = np.median(n * np.sum(squares**2, axis=1) / squares.sum(axis=1) ** 2, axis=0)
        variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
        skew = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
        skew *= np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
        a = 6 + 8 / skew * (2 / skew + np.sqrt(1 + 4 / skew**2))
        x = (kurtosis - 3 * (n - 1) / (n + 1)) / np.sqrt(variance)
        z = (1 - 2 / (9 * a) - np.cbrt((1 - 2 / a) / (1 + x * np.sqrt(2 / (a - 4))))) * np.sqrt(
            4.5 * a
        )
    heavy = np.flatnonzero((kurtosis > 3 + _HEAVY) & (z > np.sqrt(2 * np.log(100 * len(n)))))
    if not len(heavy):
        return []
    worst = [names[at] for at in heavy[np.argsort(-kurtosis[heavy])]]
    return [
        f"There are heavy tails or gross outliers in {listing(worst, 5)}. The model is normal, so "
        "a few rows can decide the fit, and its intervals may be too narrow. Look for mistakes, "
        f"and codes for missing values. If there are none, {remedy}."
    ]


def _excess(
    data: Replicates, statistic: Callable[[np.ndarray], np.ndarray], least: float
) -> float | None:
    """Data without noise leave only the draws' own errors, which are smooth and say nothing."""
    seen, expected = abs(data.y - data.eta.mean(axis=0)), abs(data.simulated[0] - data.eta[0])
    return data.excess(statistic, least) if seen.max() > np.median(expected) else None


def _standardised(rows: np.ndarray) -> np.ndarray:
    """Zeros for a row that is constant, but for rounding."""
    size = abs(rows).max(axis=1, keepdims=True) + 1e-300  # which keeps the squares in range
    centred = (rows - rows.mean(axis=1, keepdims=True)) / size
    spread = np.sqrt(np.mean(centred**2, axis=1, keepdims=True))
    return centred / np.where(spread > 1e-13, spread, np.inf)


def _moment(residuals: np.ndarray, power: int) -> np.ndarray:
    z = _standardised(residuals)
    return np.mean(z * z * (z * z if power == 4 else z), axis=1)


def _places(eta: np.ndarray) -> np.ndarray:
    return _standardised(np.clip(_standardised(eta), -2.5, 2.5))


def _capped(residuals: np.ndarray) -> np.ndarray:
    """So that an outlier does not pass for another fault."""
    cap = 4 * np.median(abs(residuals), axis=1, keepdims=True)
    return np.clip(residuals, -cap, cap)
