"""Intervals for new observations."""

import numpy as np
from scipy.special import ndtri

from proxmcmc.posterior.posterior import equal_tailed

_BLOCK = 2**22  # simulated observations held at once


def gaussian_interval(
    X: np.ndarray, coef: np.ndarray, sigma2: np.ndarray, level: float
) -> np.ndarray:
    """Equal-tailed intervals of N(X @ coef, sigma2), mixed over the draws in the rows of `coef`.

    The noise is a shuffled grid of normal quantiles, the same for all rows. That has far less Monte
    Carlo error than random noise, and a row's interval does not depend on the other rows.
    """
    quantiles = ndtri((np.arange(len(coef)) + 0.5) / len(coef))
    noise = np.sqrt(sigma2) * np.random.default_rng(0).permutation(quantiles)
    blocks = np.array_split(X, -(-len(X) * len(coef) // _BLOCK))
    return np.vstack([equal_tailed(block @ coef.T + noise, level, axis=1) for block in blocks])
