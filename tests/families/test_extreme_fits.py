"""Fits to data on which the plain formulas fail."""

import numpy as np
import pytest
from scipy import stats

import oracles
import proxmcmc as px

X, COEF = np.random.default_rng(0).normal(size=(60, 3)), np.array([0.5, -0.2, 0])


@pytest.mark.parametrize("select", [False, True])
@pytest.mark.parametrize("level", [16, 28])
def test_large_counts_with_no_overdispersion(level, select):
    """Their logarithms are normal, with variance 1 / μ + dispersion, and the priors on the
    coefficients as good as flat. So the posterior is a mixture of weighted least squares."""
    mean = np.exp(level + X @ COEF)
    y = np.round(np.random.default_rng(1).normal(mean, np.sqrt(mean)))
    fit = px.PenalizedRegressor(family="negative_binomial", select=select, random_state=0)
    post = fit.fit(X, y).posterior_

    rows, rest = np.c_[X[:, : 3 - select], np.ones(60)], np.log(y / mean)
    logs, heights, centres = np.linspace(-40, 5, 900) - level, [], []
    for log in logs:
        weights = 1 / (1 / y + np.exp(log))
        gram = rows.T * weights @ rows
        centres.append(centre := np.linalg.solve(gram, rows.T @ (weights * rest)))
        misfit = weights @ (rest - rows @ centre) ** 2 + np.linalg.slogdet(gram)[1]
        heights.append((log + np.log(weights).sum() - misfit) / 2)
    shares = np.exp(heights - np.max(heights))
    oracles.assert_mean(np.log(post["dispersion"]), np.average(logs, weights=shares))
    oracles.assert_mean(
        (np.asarray(post["coef"]) - COEF)[..., :2] * np.exp(level / 2),
        np.average(centres, 0, shares)[:2] * np.exp(level / 2),
    )


def test_a_gross_outlier_does_not_hide_the_effects_from_selection():
    y = X @ COEF + stats.norm(0, 0.1).rvs(60, 1)
    fit = px.PenalizedRegressor(family="student_t", select=True, random_state=0)
    np.testing.assert_allclose(fit.fit(X, np.r_[1e9, y[1:]]).coef_, COEF, atol=0.05)
    with pytest.raises(px.InputError, match="Row 0 of y lies so far"):
        fit.fit(X, np.r_[1e200, y[1:]])
