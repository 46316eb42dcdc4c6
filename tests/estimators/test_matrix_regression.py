import numpy as np
import pandas as pd
import pytest

import oracles
import proxmcmc as px

rng = np.random.default_rng(0)
X = 3 * rng.normal(size=(40, 2, 2)) + 1
Z = pd.DataFrame(rng.normal(2, 5, size=(40, 2)) + X[:, 0], columns=["age", "dose"])
y = np.sum(X * np.outer([0.2, 0.1], [1, -1]), axis=(1, 2)) + Z @ [0.3, 0] + 2 * rng.normal(size=40)
PRIOR = px.InverseGamma(shape=1, scale=0.5)
UNIT = np.sqrt(X.var(axis=0).mean()) / y.to_numpy().std()


def flat_prior():
    rng, rows = np.random.default_rng(0), np.c_[X.reshape(40, -1), Z, np.ones(40)]
    draws, sigma2 = oracles.flat_prior_regression(rows, y, 1, 0.5 * y.var(ddof=0), 400_000, rng)
    return np.c_[draws, sigma2], UNIT * draws[:, :4].reshape(-1, 2, 2), rng


def joined(fit):
    return np.dstack([fit.posterior_._result.draws.flat(name) for name in fit.posterior_])


@pytest.fixture(scope="module")
def fit():
    return px.MatrixRegression(sigma2_prior=PRIOR, draws=4000, random_state=0).fit(X, y, Z=Z)


def test_the_nuclear_form_matches_importance_sampling(fit):
    draws, coef, rng = flat_prior()
    weights, alpha = oracles.epigraph_weights(np.linalg.svdvals(coef).sum(axis=1), 4, 1, 1, rng)
    oracles.assert_same_distribution(joined(fit), np.c_[draws, alpha], weights)
    assert "gamma[age]" in fit.summary().index


def test_rank_with_l1_matches_importance_sampling():
    fit = px.MatrixRegression(rank=1, sigma2_prior=PRIOR, draws=4000, random_state=0).fit(X, y, Z)
    assert list(fit.posterior_.smoothing.index) == ["Rank(coef)"]
    smoothing = fit.posterior_.smoothing["smoothing"].item()
    draws, coef, rng = flat_prior()
    weights, alpha = oracles.epigraph_weights(np.abs(coef).sum(axis=(1, 2)), 3, 1, 1, rng)
    weights *= np.exp(-(np.linalg.svdvals(coef)[:, 1] ** 2) / (2 * smoothing))
    oracles.assert_same_distribution(joined(fit), np.c_[draws, alpha], weights)


def test_prediction(fit):
    expected = np.sum(X * fit.coef_, axis=(1, 2)) + Z @ fit.gamma_ + fit.intercept_
    np.testing.assert_allclose(fit.predict(X, Z), expected)
    np.testing.assert_allclose(fit.predict_interval(X, Z=Z).mean(axis=1), expected, atol=0.1)
    assert fit.score(X, y, Z=Z) == pytest.approx(1 - np.var(y - expected) / np.var(y), abs=1e-3)
    with pytest.raises(px.InputError, match="2 columns in Z"):
        fit.predict(X)
    with pytest.raises(px.InputError, match="columns of the fit"):
        fit.predict(X, Z[["dose", "age"]])


@pytest.mark.parametrize(
    ("options", "data", "cause"),
    [
        ({"rank": 3}, (X, y), "rank of 3 is above"),
        ({}, (X[:, 0], y), r"\(n, q, r\)"),
        ({}, (X, y, Z[1:]), "Z has shape"),
        ({}, (X, y, Z.assign(twice=2 * Z["age"])), "'twice' are constant, or combinations"),
        ({}, (np.where(X > 7, np.nan, X), y), "X contains NaN at index"),
    ],
)
def test_refusals(options, data, cause):
    with pytest.raises(px.InputError, match=cause):
        px.MatrixRegression(**options).fit(*data)
