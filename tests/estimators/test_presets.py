"""The group lasso and the constrained lasso."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from sklearn.base import clone

import oracles
import proxmcmc as px
from problems import public_data, small_regression

X, y = small_regression()
X = X * [1, 30, 0.1]
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])
ONES = np.column_stack([X, np.ones(len(y))])
UNITS = X.std(axis=0) / y.std()


def joined(fit):
    return np.dstack([fit.posterior_[name] for name in ("coef", "intercept", "sigma2", "alpha")])


def test_group_lasso_matches_importance_sampling():
    rng, prior = np.random.default_rng(0), px.InverseGamma(shape=1, scale=1)
    fit = px.GroupLasso(groups=["u", "v", "u"], weights={"u": 2, "v": 0}, sigma2_prior=prior)
    fit.set_params(draws=4000, random_state=0).fit(X, y)
    beta, sigma2 = oracles.flat_prior_regression(ONES, y, 1, y.var(), 400_000, rng)
    norm = 2 * np.linalg.norm((beta[:, :3] * UNITS)[:, [0, 2]], axis=1)
    weights, alpha = oracles.epigraph_weights(norm, 2, 1, 1, rng)
    oracles.assert_same_distribution(joined(fit), np.column_stack([beta, sigma2, alpha]), weights)


def test_groups_by_name_and_a_constant_column():
    by_order = px.GroupLasso(groups=[0, 1, 0], random_state=0).fit(FRAME, y)
    by_name = px.GroupLasso(groups={"flat": 1, "c": 0, "b": 1, "a": 0}, random_state=0)
    with pytest.warns(UserWarning, match="Constant columns"):
        by_name.fit(FRAME.assign(flat=1), y)
    oracles.assert_chains_agree(np.delete(joined(by_name), 3, axis=2), joined(by_order))


def test_birth_weights_converge():
    data = public_data("birthwt_grouped.csv")
    groups = np.repeat(range(8), [3, 3, 2, 1, 2, 1, 1, 3])
    fit = px.GroupLasso(groups=groups, random_state=0).fit(data.iloc[:, 2:], data["bwt"])
    assert fit.posterior_.problems == []
    assert fit.summary().loc["ui", "upper"] < 0


def test_constrained_lasso_matches_importance_sampling_in_the_users_units(sampled):
    A, b = np.array([[1.0, 20, 0.1], [2, 40, 0.2]]), np.array([0.5, 1.0])  # one row is redundant
    rng, prior = np.random.default_rng(0), px.InverseGamma(shape=1, scale=1)
    fit = sampled(
        px.ConstrainedLasso(A=A, b=b, sigma2_prior=prior, draws=4000, random_state=0), X, y
    )
    assert np.abs(fit.posterior_["coef"] @ A.T - b).max() < 1e-12
    origin, basis = np.array([0.5, 0, 0, 0]), linalg.null_space([[*A[0], 0]])
    z, sigma2 = oracles.flat_prior_regression(
        ONES @ basis, y - ONES @ origin, 1, y.var(), 400_000, rng
    )
    beta = origin + z @ basis.T
    weights, alpha = oracles.epigraph_weights(np.abs(beta[:, :3]) @ UNITS, 2, 1, 1, rng)
    oracles.assert_same_distribution(joined(fit), np.column_stack([beta, sigma2, alpha]), weights)


def test_proportions_are_identified_by_the_default_constraint():
    rng = np.random.default_rng(0)
    parts = rng.dirichlet(np.ones(3), 500)
    fit = px.ConstrainedLasso(random_state=0).fit(
        parts, parts @ [1, -1, 0] + rng.normal(0, 0.1, 500)
    )
    assert np.abs(fit.posterior_["coef"].sum(axis=-1)).max() < 1e-12
    np.testing.assert_allclose(fit.coef_, [1, -1, 0], atol=0.06)


def test_a_named_constraint_can_fix_a_coefficient():
    fit = px.ConstrainedLasso(A=pd.DataFrame({"c": [2.0]}), b=[-8], random_state=0).fit(FRAME, y)
    np.testing.assert_allclose(fit.coef_interval()[2], -4, rtol=1e-12)
    assert np.isnan(fit.summary().loc["c", "r_hat"])


def test_a_series_is_matched_by_name():
    A = pd.Series({"b": 300, "c": -1, "a": 0})
    coef = px.ConstrainedLasso(A=A, random_state=0).fit(FRAME, y).coef_
    assert 300 * coef[1] == pytest.approx(coef[2])


def test_a_text_column_is_one_group_of_indicators():
    site = np.resize(["west", "east", "north"], 25)
    text = px.GroupLasso(random_state=0).fit(FRAME[["a"]].assign(site=site), y)
    indicators = np.c_[X[:, 0], site == "north", site == "west", site == "east"]
    numbers = px.GroupLasso(groups=[0, 1, 1, 1], weights=[1, 2**0.5], random_state=1)
    coef = numbers.fit(indicators, y).posterior_["coef"]
    assert list(text.summary().index[:3]) == ["a", "site[north]", "site[west]"]
    oracles.assert_chains_agree(text.posterior_["coef"], coef[..., :3] - coef[..., 3:] * [0, 1, 1])
    new = pd.DataFrame({"a": [0.0], "site": ["west"]})
    np.testing.assert_allclose(text.predict(new), text.intercept_ + text.coef_[2])
    with pytest.raises(px.InputError, match="'south', which the fit did not see"):
        text.predict(new.assign(site="south"))


def test_constraints_can_fix_every_coefficient():
    fit = px.ConstrainedLasso(A=np.eye(3), b=[1, 0, -4], random_state=0).fit(X, y)
    np.testing.assert_allclose(fit.coef_, [1, 0, -4], atol=1e-12)


@pytest.mark.parametrize(
    ("estimator", "table", "cause"),
    [
        (px.GroupLasso(groups=[0, 1]), FRAME, "2 labels, but there are 3"),
        (px.GroupLasso(groups={"a": 0, "b": 0}), FRAME, "no label for the columns 'c'"),
        (px.GroupLasso(groups=[0, 0, 1], weights=[0, 1]), FRAME.assign(b=X[:, 0]), "improper"),
        (px.ConstrainedLasso(A=[[1, 1, 1], [1, 1, 1]], b=[0, 1]), FRAME, "contradictory"),
        (px.ConstrainedLasso(A=[1, 1]), FRAME, "2 columns"),
        (px.ConstrainedLasso(A=pd.DataFrame({"A": [1]})), FRAME, "Did you mean 'a'"),
    ],
)
def test_refusals(estimator, table, cause):
    with pytest.raises(px.InputError, match=cause):
        clone(estimator).fit(table, y)


def test_text_among_new_numbers_is_refused_by_name():
    table = FRAME.assign(site=np.resize(["west", "east"], 25))
    with pytest.raises(px.InputError, match="Column 'b' must hold numbers"):
        px.Lasso(random_state=0).fit(table, y).predict(table.assign(b="unknown"))
