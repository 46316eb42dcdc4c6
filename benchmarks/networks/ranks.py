"""Simulation-based calibration: with truths from the prior, their ranks among the draws are
uniform."""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import proxmcmc as px

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
import network_prior

ALPHA, ROWS = stats.gamma(4, scale=0.15), 24
OPTIONS = {"select": True, "standardize": False, "alpha_prior": px.Gamma(shape=4, scale=0.15)}


def truths(count, size, rng, copula):
    """A copula's prior has a factor on the latent rows, which is taken in by rejection."""
    found = []
    while len(found) < count:
        theta, alpha = network_prior.precisions(200_000 if copula else 2 * count, size, ALPHA, rng)
        if copula:  # the factor gives the others no chance
            variances = np.diagonal(np.linalg.inv(theta), axis1=1, axis2=2)
            near = np.all((variances > 0.2) & (variances < 6), axis=1)
            theta, alpha = (np.repeat(x[near], 3, axis=0) for x in (theta, alpha))
        rows = network_prior.rows_of(theta, ROWS, rng)
        kept = np.log(rng.random(len(rows))) < copula * network_prior.log_standard(rows)
        found += zip(rows[kept], theta[kept], alpha[kept], strict=True)
    return found[:count]


def with_gaps(X, rng):
    """More often where the first column is above its median."""
    chance = np.where(X[:, :1] > np.median(X[:, 0]), 0.4, 0.1) * (np.arange(X.shape[1]) > 0)
    return np.where(rng.random(X.shape) < chance, np.nan, X)


def as_items(X):
    """A continuous column, one of four levels, and a binary one."""
    ranks = X.argsort(axis=0).argsort(axis=0)
    return np.column_stack(
        [np.exp(X[:, 0]), np.digitize(ranks[:, 1], [3, 10, 19]), ranks[:, 2] >= 15]
    )


def calibration(options):
    rng, count = np.random.default_rng(0), 20 * options.sets
    cases = {
        "gaps": (4, lambda X: with_gaps(X, rng), {"impute": True, "assume_centered": True}),
        "ordinal items": (3, as_items, {"copula": True}),
        "ordinal items, gaps": (
            3,
            lambda X: with_gaps(as_items(X), rng),
            {"copula": True, "impute": True},
        ),
    }
    for name, (size, seen, flags) in cases.items():
        ranks, entries, edges = [], np.triu_indices(size), []
        for X, theta, alpha in truths(count, size, rng, "copula" in flags):
            fit = px.GraphicalLasso(
                draws=300, warmup=100, chains=1, random_state=rng, **OPTIONS, **flags
            )
            posterior = fit.fit(seen(X)).posterior_
            draws = np.column_stack([posterior["precision"][0][:, *entries], posterior["alpha"][0]])
            truth = np.r_[theta[entries], alpha]
            ties = np.mean(draws == truth, axis=0) * rng.random(len(truth))
            ranks.append(np.mean(draws < truth, axis=0) + ties)
            edges.append([np.triu(x, 1).sum() for x in (fit.prob_nonzero_, theta != 0)])
        p_values = [stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)]
        inside = np.mean(abs(np.array(ranks) - 0.5) < 0.45)
        print(
            f"{name:22}{count} truths: least of {len(p_values)} p-values {min(p_values):.3f}, "
            f"{inside:.1%} in the central 90%; edges expected and true "
            f"{np.sum(edges, axis=0).round()}",
            flush=True,
        )
