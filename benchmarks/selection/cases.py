"""Sparse regressions with known truths. The noise has σ = 1, and effects lie in random places."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

# Rows, columns, the correlation of neighbouring columns, and the effects.
CASES = {
    "one": (50, 30, 0.0, lambda rng: [1.0]),
    "five": (100, 200, 0.5, lambda rng: rng.choice([-1.0, 1.0], 5)),
    "wide": (100, 1000, 0.5, lambda rng: [1.5, -1.25, 1, -1, 0.75]),
    "twenty": (200, 500, 0.5, lambda rng: np.linspace(0.5, 1, 20) * np.resize([1, -1], 20)),
    "dense": (100, 30, 0.5, lambda rng: rng.normal(0, 0.3, 30)),
    "weak": (100, 200, 0.5, lambda rng: rng.choice([-0.25, 0.25], 5)),
    "null": (100, 200, 0.5, lambda rng: []),
    "mixed": (100, 200, 0.5, lambda rng: [10, -3, 1, -0.7, 0.7]),
}


class Sample(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    coef: np.ndarray
    correlation: float

    def error(self, coef, intercept):
        """The mean squared error of the predicted mean, over all new rows."""
        gap = coef - self.coef
        return 2 * gap @ lfilter([1], [1, -self.correlation], gap) - gap @ gap + intercept**2


def simulate(case, seed):
    return draw(*CASES[case], np.random.default_rng([seed, list(CASES).index(case)]))


def draw(rows, columns, correlation, effects, rng):
    X = rng.standard_normal((rows, columns))
    X[:, 1:] *= np.sqrt(1 - correlation**2)
    X, effects, coef = lfilter([1], [1, -correlation], X), effects(rng), np.zeros(columns)
    coef[rng.choice(columns, len(effects), replace=False)] = effects
    return Sample(X, X @ coef + rng.standard_normal(rows), coef, correlation)
