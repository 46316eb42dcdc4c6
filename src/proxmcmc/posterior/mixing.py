"""Rank-normalised R-hat and effective sample sizes (Vehtari et al., 2021).

These are ArviZ's numbers, and the tests hold them to that. ArviZ takes one quantity at a time,
which for a small model takes as long as the sampling. Here a block of them is one array, of shape
(quantity, chain, draw).
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtri

from proxmcmc._core.cores import available_cores

_BLOCK = 2**16  # numbers worked on at once, so that they stay in the cache


def rank_diagnostics(series: np.ndarray) -> np.ndarray:
    """Rows of bulk ESS, tail ESS and R-hat. Each chain is split in two, so one is enough."""
    chains, draws = series.shape[1:]
    half, step = draws // 2, max(_BLOCK // (chains * draws), 1)
    count = 2 * chains * half
    scores = ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))

    @np.errstate(divide="ignore", invalid="ignore")  # a stuck chain has no variance
    def measure(start: int) -> list[np.ndarray]:
        block = series[start : start + step]
        halves = np.empty((len(block), 2 * chains, half))
        halves[:, :chains], halves[:, chains:] = block[..., :half], block[..., -half:]
        order, ordered = _in_order(np.arange(halves.size), halves.reshape(-1, count), None)
        normal = _normal_scores(order, ordered, scores).reshape(halves.shape)
        median = (ordered[:, count // 2 - 1] + ordered[:, count // 2]) / 2
        # These are two sorted runs, which the stable sort merges in linear time.
        away = _in_order(order, np.abs(ordered - median[:, None]), "stable")
        folded = _normal_scores(*away, scores).reshape(halves.shape)
        tails = [effective_size(1.0 * (halves <= _quantile(ordered, p))) for p in (0.05, 0.95)]
        return [effective_size(normal), np.minimum(*tails), np.fmax(_r_hat(normal), _r_hat(folded))]

    if len(series) <= step:
        return np.array(measure(0))
    with ThreadPoolExecutor(available_cores()) as pool:
        return np.hstack(list(pool.map(measure, range(0, len(series), step))))


def effective_size(series: np.ndarray) -> np.ndarray:
    """The ESS of the mean, by Geyer's initial monotone sequence."""
    chains, draws = series.shape[1:]
    means, length = series.mean(axis=2), next_fast_len(2 * draws, real=True)
    spectrum = rfft(series - means[..., None], length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = irfft(power, length)[:, :draws] / draws
    variance = covariance[:, :1] + means.var(axis=1, ddof=1, keepdims=True)
    correlation = 1 - (covariance[:, :1] * draws / (draws - 1) - covariance) / variance
    correlation[:, 0] = 1
    even, odd = (correlation[:, first::2][:, : (draws - 1) // 2] for first in (0, 1))
    pairs, rows = even + odd, np.arange(len(series))
    ended = pairs <= 0
    ended[:, -1] = True
    end = ended.argmax(axis=1)
    kept = np.minimum.accumulate(pairs, axis=1) * (np.arange(pairs.shape[1]) < end[:, None])
    last = np.where(pairs[rows, end] >= 0, even[rows, end], np.maximum(even[rows, end], 0))
    time = np.maximum(2 * kept.sum(axis=1) - 1 + last, 1 / np.log10(chains * draws))
    return chains * draws / np.where(variance[:, 0] > 0, time, 1)


def _in_order(places: np.ndarray, rows: np.ndarray, kind: Any) -> tuple[np.ndarray, np.ndarray]:
    """Both, sorted by `rows`."""
    order = rows.argsort(axis=1, kind=kind) + rows.shape[1] * np.arange(len(rows))[:, None]
    return places.ravel()[order], rows.ravel()[order]


def _normal_scores(order: np.ndarray, ordered: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Each draw's score. `scores` has an entry for every half rank."""
    result = np.empty(order.size)
    result[order] = scores[::2]
    tied = np.zeros(order.shape, bool)
    np.equal(ordered[:, 1:], ordered[:, :-1], out=tied[:, 1:])
    places = np.flatnonzero(tied)  # each is tied with the one before it
    firsts = places[np.diff(places, prepend=-2) > 1] - 1
    lengths = places[np.diff(places, append=order.size + 2) > 1] - firsts + 1
    shared = scores[2 * (firsts % order.shape[1]) + lengths - 1]
    result[order.ravel()[firsts]] = shared
    result[order.ravel()[places]] = np.repeat(shared, lengths - 1)
    return result


def _quantile(ordered: np.ndarray, probability: float) -> np.ndarray:
    """The order statistic that has the same draws below it as the interpolated quantile."""
    return ordered[:, int(probability * (ordered.shape[1] - 1)), None, None]


def _r_hat(series: np.ndarray) -> np.ndarray:
    between = series.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(between / series.var(axis=2, ddof=1).mean(axis=1) + 1 - 1 / series.shape[2])
