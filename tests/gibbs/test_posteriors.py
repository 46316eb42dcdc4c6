"""Gibbs draws under every kind of prior, against importance sampling and quadrature.

tests/estimators compares both engines with such answers under the default priors.
"""

from functools import reduce

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

import oracles
import proxmcmc as px
from problems import small_regression
from proxmcmc.gibbs import regression, strength

X, y = small_regression()
RAW = {"standardize": False, "fit_intercept": False, "draws": 5000, "random_state": 0}
NOISE = {"sigma2_prior": px.InverseGamma(shape=2, scale=1)}
PRIORS = {
    "hard": (px.InverseGamma(shape=12, scale=6), stats.invgamma(12, scale=6)),
    "vague": (px.InverseGamma(shape=1, scale=100), stats.invgamma(1, scale=100)),
    "gamma": (px.Gamma(shape=2, scale=0.25), stats.gamma(2, scale=0.25)),
    "exponential": (px.Exponential(scale=0.3), stats.expon(scale=0.3)),
    "cauchy": (px.HalfCauchy(scale=2), stats.halfcauchy(scale=2)),
    "wall": (px.Normal(loc=1, scale=0.2), stats.norm(1, 0.2)),
}


def by_quadrature(penalty, law, power, rng):
    """As `oracles.epigraph_weights`, for any prior."""
    logs = np.linspace(25, np.log(penalty.min()) - 0.1, 400_000)
    density = law.pdf(np.exp(logs)) * np.exp((1 - power) * logs)
    tails = -integrate.cumulative_trapezoid(density, logs, initial=0)
    weights = np.interp(-np.log(penalty), -logs, tails)
    return weights, np.exp(np.interp(weights * rng.uniform(size=len(weights)), tails, logs))


def gibbs_draws(estimator, *data, names=("coef", "sigma2", "alpha")):
    post = estimator.fit(*data).posterior_
    assert "Gibbs" in repr(post)
    return np.dstack([post[name].reshape(*post[name].shape[:2], -1) for name in names])


def reference(law, power, rows=25, basis=None, penalty=lambda beta: np.abs(beta).sum(axis=1)):
    rng, basis = np.random.default_rng(0), np.eye(3) if basis is None else basis
    z, sigma2 = oracles.flat_prior_regression(X[:rows] @ basis, y[:rows], 2, 1, 600_000, rng)
    weights, alpha = by_quadrature(penalty(z @ basis.T), law, power, rng)
    return np.column_stack([z @ basis.T, sigma2, alpha]), weights


@pytest.mark.parametrize("normalized", [True, False])
@pytest.mark.parametrize("name", PRIORS)
def test_the_lasso(name, normalized):
    lasso = px.Lasso(alpha_prior=PRIORS[name][0], normalize_prior=normalized, **NOISE, **RAW)
    expected = reference(PRIORS[name][1], 3 * normalized)
    oracles.assert_same_distribution(gibbs_draws(lasso, X, y), *expected)


def test_a_poor_stand_in_costs_only_speed(monkeypatch):
    monkeypatch.setattr(strength.Strength, "stand_in", lambda *_: strength.StandIn(2.0, 1.0, 0.5))
    oracles.assert_same_distribution(
        gibbs_draws(px.Lasso(**NOISE, **RAW), X, y), *reference(stats.invgamma(1), 3)
    )


def scattered_groups_under_an_equation():
    prior, law = px.InverseGamma(shape=3, scale=4), stats.invgamma(3, scale=4)
    penalty, row = px.penalties.GroupL2(["u", "v", "u"], [2.0, 0.5]), [[1.0, 2, 1]]
    model = px.PenalizedRegressor(penalty=penalty, constraints=[px.sets.Affine(row)], **NOISE)
    draws = gibbs_draws(model.set_params(alpha_prior=prior, **RAW), X[:5], y[:5])

    def value(beta):
        return 2 * np.hypot(beta[:, 0], beta[:, 2]) + 0.5 * np.abs(beta[:, 1])

    return oracles.discrepancy(draws, *reference(law, 2, 5, linalg.null_space(row), value))


def test_scattered_groups_under_an_equation():
    assert scattered_groups_under_an_equation() < oracles.LIMIT


def test_that_comparison_notices_a_dropped_jacobian(monkeypatch):
    whole = regression.Coefficients.shrinkage
    monkeypatch.setattr(
        regression.Coefficients, "shrinkage", lambda *given: whole(*given)._replace(equations=0)
    )
    assert scattered_groups_under_an_equation() > 2 * oracles.LIMIT


def test_another_prior_on_the_noise():
    points, weights = reference(stats.invgamma(1), 3)
    weights *= stats.gamma(9, scale=0.1).pdf(points[:, 3]) / stats.invgamma(2).pdf(points[:, 3])
    lasso = px.Lasso(sigma2_prior=px.Gamma(shape=9, scale=0.1), **RAW)
    oracles.assert_same_distribution(gibbs_draws(lasso, X, y), points, weights)


def test_two_modes_get_their_weights():
    """With orthogonal columns, the law of ‖coef‖₁ given σ² is a convolution of folded normals."""
    rng = np.random.default_rng(0)
    rows = np.sqrt(80) * linalg.orth(rng.normal(size=(80, 3)))
    response = rows @ np.full(3, 0.7) + rng.normal(size=80)
    fitted, (shape, scale) = rows.T @ response / 80, (11.5, 1)
    sizes = np.arange(0.0005, 4, 0.001)
    mass = np.zeros(len(sizes))
    for sigma2 in np.geomspace(0.4, 10, 40):
        law = stats.norm(fitted[:, None], np.sqrt(sigma2 / 80))
        folded = law.pdf(sizes[:1500]) + law.pdf(-sizes[:1500])
        # The least sum of three midpoints is the second midpoint.
        total = np.r_[0, reduce(np.convolve, folded)][: len(sizes)]
        misfit = np.sum((response - rows @ fitted) ** 2) / 2
        mass += total * sigma2**-40.5 * np.exp(-(1 + misfit) / sigma2)
    mass *= stats.invgamma(shape + 3, scale=scale).sf(np.maximum(sizes - 0.0005, 1e-9))
    near, far = mass[sizes < 1], mass[sizes >= 1]
    assert 0.1 < near.sum() / mass.sum() < 0.9
    assert (mass * sizes)[200:2000].min() < 0.01 * (far * sizes[sizes >= 1]).max()

    prior = px.InverseGamma(shape=shape, scale=scale)
    coef = gibbs_draws(px.Lasso(alpha_prior=prior, **NOISE, **RAW), rows, response, names=["coef"])
    oracles.assert_mean(1.0 * (np.abs(coef).sum(axis=2) < 1), near.sum() / mass.sum())


@pytest.mark.parametrize("family", ["binomial", "student_t"])
def test_weighted_rows_with_more_columns_than_rows(family):
    """Against draws from the prior, on the plane where the coefficients sum to zero."""
    rng, size = np.random.default_rng(0), 1_500_000
    rows, plane = rng.normal(size=(4, 5)), linalg.null_space(np.ones((1, 5)))
    alpha, sigma2 = stats.invgamma(4, scale=8).rvs((2, size), rng)
    unit = rng.normal(size=(size, 4)) @ plane.T
    unit *= rng.uniform(size=(size, 1)) ** 0.25 / np.linalg.norm(unit, axis=1, keepdims=True)
    inside = np.abs(unit).sum(axis=1) < np.sqrt(2)
    alpha, sigma2 = alpha[inside], sigma2[inside]
    beta = alpha[:, None] * unit[inside] / np.sqrt(2)
    prior = px.InverseGamma(shape=4, scale=8)
    options = {"alpha_prior": prior, "constraints": [px.sets.Affine(np.ones(5))], **RAW}
    if family == "binomial":
        response, points = np.array([0, 1, 1, 0]), np.c_[beta, alpha]
        weights = special.expit(beta @ rows.T * (2 * response - 1)).prod(axis=1)
        model, names = px.PenalizedClassifier(**options), ["coef", "alpha"]
    else:
        response, nu = np.array([-1.0, 2, 6, 0]), rng.gamma(2, 10, len(beta))
        points = np.c_[beta, alpha, sigma2, nu]
        law = stats.t(nu[:, None], beta @ rows.T, np.sqrt(sigma2)[:, None])
        weights, names = law.pdf(response).prod(axis=1), ["coef", "alpha", "sigma2", "nu"]
        model = px.PenalizedRegressor(family=family, sigma2_prior=prior, **options)
    draws = gibbs_draws(model, rows, response, names=names)
    oracles.assert_same_distribution(draws, points, weights)


@pytest.mark.parametrize("normalized", [True, False])
@pytest.mark.parametrize("name", ["hard", "cauchy", "vague"])
def test_the_graph(name, normalized):
    rng, rows = np.random.default_rng(0), 1.3 * X
    theta = stats.wishart(25 + 4, np.linalg.inv(rows.T @ rows)).rvs(400_000, rng)
    norm = np.abs(theta * (1 - np.eye(3))).sum(axis=(1, 2))
    weights, alpha = by_quadrature(norm, PRIORS[name][1], 3 * normalized, rng)
    graph = px.GraphicalLasso(alpha_prior=PRIORS[name][0], normalize_prior=normalized)
    graph.set_params(assume_centered=True, standardize=False, draws=5000, random_state=0)
    draws = gibbs_draws(graph, rows, names=["precision", "alpha"])
    oracles.assert_same_distribution(draws, np.c_[theta.reshape(-1, 9), alpha], weights)
