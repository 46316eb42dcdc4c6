"""Pareto-smoothed importance weights (Vehtari, Simpson, Gelman, Yao and Gabry, 2024).

ArviZ's library has them too, but takes longer to import than a small fit takes to run.
"""

import math

import numpy as np


def smoothed_weights(log_ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of log importance ratios: weights that sum to one, and the shape k of their
    tail. The largest are replaced by the quantiles of a generalised Pareto law that is fitted to
    them."""
    draws = log_ratios.shape[1]
    size = math.ceil(min(draws / 5, 3 * math.sqrt(draws)))
    weights = np.exp(log_ratios - log_ratios.max(axis=1, keepdims=True))
    shape = np.full(len(weights), np.inf)
    if size >= 5:
        top = np.argpartition(weights, draws - size - 1, axis=1)[:, -size - 1 :]
        top = np.take_along_axis(top, np.take_along_axis(weights, top, 1).argsort(axis=1), 1)
        cutoff, tail = np.split(np.take_along_axis(weights, top, 1), [1], axis=1)
        with np.errstate(all="ignore"):
            shape, scale = _fit_pareto(tail - cutoff)
            depth = -np.log1p(-(np.arange(size) + 0.5) / size)
            quantiles = cutoff + (scale / shape)[:, None] * np.expm1(shape[:, None] * depth)
        fitted = np.isfinite(quantiles).all(axis=1)
        smoothed = np.where(fitted[:, None], np.minimum(quantiles, 1), tail)
        np.put_along_axis(weights, top[:, 1:], smoothed, axis=1)
        # No law fits a tail that is flat, or that is all in a few draws.
        shape = np.where(fitted, shape, np.where(cutoff[:, 0] > 0.5, 0, np.inf))
    return weights / weights.sum(axis=1, keepdims=True), shape


def largest_reliable_shape(draws: int) -> float:
    return min(1 - 1 / math.log10(max(draws, 2)), 0.7)


def _fit_pareto(excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape and the scale for each sorted row, by the method of Zhang and Stephens (2009): the
    posterior mean over a grid of θ = −shape / scale, with the shape profiled out. The shape is then
    pulled towards ½, as by ten more draws."""
    size = excess.shape[1]
    points = 30 + math.isqrt(size)
    steps = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    grid = 1 / excess[:, -1:] + steps / (3 * excess[:, [int(size / 4 + 0.5) - 1]])
    shapes = np.column_stack([np.log(1 - x[:, None] * excess).mean(axis=1) for x in grid.T])
    profile = size * (np.log(-grid / shapes) - shapes - 1)
    chances = np.exp(profile - profile.max(axis=1, keepdims=True))
    theta = np.sum(grid * chances, axis=1) / chances.sum(axis=1)
    shape = np.log1p(-theta[:, None] * excess).mean(axis=1)
    return (size * shape + 5) / (size + 10), -shape / theta
