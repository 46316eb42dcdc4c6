"""Draws from the prior with exact zeros, as docs/method.md states it, by code of their own."""

import numpy as np

DIP = 0.03


def slab(count, size, rng):
    """Blocks of `size` at α = 1. The squared length is a mixture of two beta prime variables."""
    outer = rng.random(count) < (size / 3) / (size / 3 + DIP)
    squares = rng.gamma(size / 2 + outer) / rng.gamma(2.5 - outer)
    directions = rng.standard_normal((count, size))
    return np.sqrt(squares / np.sum(directions**2, axis=1))[:, None] * directions


def sets(count, blocks, rows, rng, never=None):
    """Which blocks are not zero."""
    k = np.arange(blocks + 1)
    chances = (k != never) * (k + 1.0) ** -2 * np.clip(0.5 + blocks / rows, 1, 1.5) ** -k
    number = rng.choice(k, count, p=chances / chances.sum())
    return rng.random((count, blocks)).argsort(axis=1) < number[:, None]


def coefficients(alpha, sizes, rows, rng):
    chosen = sets(len(alpha), len(sizes), rows, rng)
    blocks = [chosen[:, [at]] * slab(len(alpha), size, rng) for at, size in enumerate(sizes)]
    return alpha[:, None] * np.hstack(blocks)


def zero_sum_coefficients(alpha, parts, rows, rng):
    """With importance weights, whose mean is 1 for each number of parts."""
    chosen = sets(len(alpha), parts, rows, rng, never=1)
    number, last = chosen.sum(axis=1), (np.arange(len(alpha)), chosen.argmax(axis=1))
    coef = chosen * slab(chosen.size, 1, rng).reshape(chosen.shape)
    coef[last] -= coef.sum(axis=1)
    weights = (DIP + coef[last] ** 2) / (1 + coef[last] ** 2) ** 3
    means = np.bincount(number, weights) / np.maximum(np.bincount(number), 1)
    return alpha[:, None] * coef, weights / means[number]
