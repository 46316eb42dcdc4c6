"""Answers that share no code with the library, and comparisons within Monte Carlo error."""

import numpy as np
from arviz_stats.base import array_stats
from scipy import stats

# A sound sampler exceeds this many standard errors about once in 150,000 comparisons.
LIMIT = 4.5


def _columns(draws):
    return np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0)


def _mean_and_error(series):
    series = np.asarray(series, dtype=float)
    error = series.std(axis=(1, 2)) / np.sqrt(array_stats.ess(series, method="mean"))
    return series.mean(axis=(1, 2)), error


def _below_quantiles(draws):
    """Indicators that test the centre and both tails, whether or not moments exist."""
    series = _columns(draws)
    cuts = np.quantile(series, [0.05, 0.3, 0.5, 0.7, 0.95], axis=(1, 2))
    return [(cut, *_mean_and_error(series < cut[:, None, None])) for cut in cuts]


def discrepancy(draws, reference, weights=None):
    """The largest z-score between MCMC draws and independent, possibly weighted, ones."""
    reference = reference.reshape(len(reference), -1)
    weights = np.ones(len(reference)) if weights is None else weights
    weights = weights / weights.sum()
    assert 1 / np.sum(weights**2) > 2000, "the reference is too noisy to test anything"
    scores = []
    for cut, share, error in _below_quantiles(draws):
        below = reference < cut
        expected = weights @ below
        scores.append((share - expected) / np.sqrt(error**2 + weights**2 @ (below - expected) ** 2))
    return np.abs(scores).max()


def assert_same_distribution(draws, reference, weights=None):
    assert discrepancy(draws, reference, weights) < LIMIT


def assert_chains_agree(first, second):
    for cut, share, error in _below_quantiles(first):
        other, other_error = _mean_and_error(_columns(second) < cut[:, None, None])
        assert np.abs((share - other) / np.hypot(error, other_error)).max() < LIMIT


def assert_mean(draws, expected, slack=0.0):
    """`slack` is the uncertainty of `expected` itself."""
    mean, error = _mean_and_error(_columns(draws))
    assert np.all(np.abs(mean - np.ravel(expected)) < LIMIT * error + slack)


def flat_prior_regression(X, y, shape, scale, size, rng):
    """Exact draws of (β, σ²) under a flat prior on β and an inverse gamma on σ²."""
    n, p = X.shape
    fit = np.linalg.lstsq(X, y)[0]
    squares = np.sum((y - X @ fit) ** 2)
    sigma2 = stats.invgamma(shape + (n - p) / 2, scale=scale + squares / 2).rvs(size, rng)
    noise = rng.multivariate_normal(np.zeros(p), np.linalg.inv(X.T @ X), size)
    return fit + np.sqrt(sigma2)[:, None] * noise, sigma2


def epigraph_weights(penalty, power, shape, scale, rng):
    """Importance weights of the exact epigraph prior, and a draw of α given each penalty.

    α^(−power) times an inverse gamma density is another inverse gamma, here cut off below P(θ).
    """
    tilted = stats.invgamma(shape + power, scale=scale)
    weights = tilted.sf(penalty)
    return weights, tilted.isf(weights * rng.uniform(size=len(weights)))


def l1_epigraph_distance(beta, alpha):
    """Each row's distance from the epigraph of the L1 norm, by bisection."""
    size = np.abs(beta)
    low, high = np.zeros(len(beta)), np.maximum(size.sum(axis=1) - alpha, 0)
    for _ in range(40):
        middle = (low + high) / 2
        short = np.maximum(size - middle[:, None], 0).sum(axis=1) > alpha + middle
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.sqrt(np.sum(np.minimum(size, low[:, None]) ** 2, axis=1) + low**2)
