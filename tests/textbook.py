"""Likelihoods as the textbooks state them, for coefficients with a row for each draw."""

import numpy as np
from scipy import special


def efron(eta, time, event, strata=None):
    strata, total = np.zeros(len(time)) if strata is None else strata, 0.0
    for stratum, moment in set(zip(strata[event > 0], time[event > 0], strict=True)):
        tied = (strata == stratum) & (time == moment) & (event > 0)
        at_risk = np.exp(eta[:, (strata == stratum) & (time >= moment)]).sum(axis=1)
        own, count = np.exp(eta[:, tied]).sum(axis=1), tied.sum()
        total += eta[:, tied].sum(axis=1)
        total -= sum(np.log(at_risk - turn / count * own) for turn in range(count))
    return total


def multinomial(scores, y):
    """`scores` have the shape (draws, classes, rows)."""
    return special.log_softmax(scores, axis=1)[:, y, np.arange(len(y))].sum(axis=1)


def proportional_odds(eta, cutpoints, y):
    ends = np.pad(cutpoints, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
    chances = special.expit(ends[:, y + 1] - eta) - special.expit(ends[:, y] - eta)
    return np.log(chances + 1e-300).sum(axis=1)


def lasso_prior(alpha, size, rng):
    """Uniform on the L1 balls of these radii."""
    shares = rng.dirichlet(np.ones(size + 1), len(alpha))[:, :size]
    return alpha[:, None] * shares * rng.choice([-1, 1], shares.shape)
