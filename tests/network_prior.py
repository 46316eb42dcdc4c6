"""Draws from the prior of a network with exact zeros, as docs/networks.md states it, by code of
their own."""

import numpy as np
from scipy import special


def slab(shape, rng):
    return (
        rng.choice([-1, 1], shape)
        * rng.normal(1, 0.4, shape)
        / np.sqrt(rng.exponential(size=shape))
    )


def off_diagonal(alpha, allowed, rng):
    """Symmetric, with a zero diagonal. `allowed` lists the pairs that can have an edge."""
    (j, k), count = np.transpose(allowed), len(alpha)
    numbers = np.arange(len(j) + 1)
    sets = special.comb(len(j), numbers)
    chances = sets * np.minimum.accumulate((numbers + 1.0) ** -2 / sets)
    number = rng.choice(len(chances), count, p=chances / chances.sum())
    chosen = rng.random((count, len(j))).argsort(axis=1) < number[:, None]
    theta = np.zeros((count, k.max() + 1, k.max() + 1))
    theta[:, j, k] = theta[:, k, j] = chosen * alpha[:, None] * slab(chosen.shape, rng)
    return theta


def log_diagonal(diagonal):
    """An exponential of rate r / 2, where r is exponential too, but for its tiny least value."""
    return -2 * np.log(2 + diagonal).sum(axis=1)


def is_positive_definite(theta):
    return np.all(
        [np.linalg.det(theta[:, :k, :k]) > 0 for k in range(1, theta.shape[1] + 1)], axis=0
    )


def precisions(count, size, law, rng):
    """Those of so many tries that are positive definite, and their α."""
    alpha = law.rvs(count, rng)
    theta = off_diagonal(alpha, np.transpose(np.triu_indices(size, 1)), rng)
    theta += (
        np.eye(size)
        * 2
        * (rng.exponential(size=(count, size)) / rng.exponential(size=(count, size)))[:, None]
    )
    kept = is_positive_definite(theta)
    return theta[kept], alpha[kept]


def rows_of(theta, rows, rng):
    """So many for each."""
    noise = rng.standard_normal((len(theta), theta.shape[1], rows))
    return np.linalg.solve(np.linalg.cholesky(theta).swapaxes(1, 2), noise).swapaxes(1, 2)


def log_standard(latent):
    """The factor by which a copula holds each latent column's sum of squares near n."""
    rows = latent.shape[-2]
    return -np.sum((np.sum(latent**2, axis=-2) - rows) ** 2, axis=-1) / rows
