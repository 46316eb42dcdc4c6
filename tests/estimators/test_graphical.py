import numpy as np
import pytest
from scipy import stats
from sklearn.covariance import graphical_lasso

import oracles
import proxmcmc as px
from problems import public_data

X = np.random.default_rng(0).normal(size=(20, 3)) @ [[1, 0.6, 0], [0, 2, 0.3], [0, 0, 0.5]]
S = np.cov(X.T, bias=True)


@pytest.mark.parametrize(
    ("options", "scatter", "count", "units", "power"),
    [
        ({}, 20 * S, 19, np.outer(X.std(0), X.std(0)), 3),
        (
            {"assume_centered": True, "standardize": False, "normalize_prior": False},
            X.T @ X,
            20,
            1,
            0,
        ),
    ],
    ids=["default", "paper"],
)
def test_it_matches_importance_sampling_from_the_wishart(
    options, scatter, count, units, power, sampled
):
    fit = sampled(px.GraphicalLasso(draws=5000, random_state=0, **options), X)
    rng = np.random.default_rng(0)
    theta = stats.wishart(count + 3 + 1, np.linalg.inv(scatter)).rvs(400_000, rng)
    norm = np.abs(theta * units * (1 - np.eye(3))).sum(axis=(1, 2))
    weights, alpha = oracles.epigraph_weights(norm, power, 1, 1, rng)
    post = fit.posterior_
    oracles.assert_same_distribution(post["precision"], theta, weights)
    oracles.assert_same_distribution(post["alpha"], alpha, weights)
    partial = -theta[:, 0, 1] / np.sqrt(theta[:, 0, 0] * theta[:, 1, 1])
    oracles.assert_same_distribution(post["partial_correlation"][..., 0, 1], partial, weights)
    np.testing.assert_allclose(fit.covariance_, np.linalg.inv(post["precision"]).mean(axis=(0, 1)))


def test_a_covariance_stands_in_for_the_rows_in_any_units():
    units = np.outer([1e8, 1, 1e-8], [1e8, 1, 1e-8])
    rows = px.GraphicalLasso(random_state=0).fit(X)
    summary = px.GraphicalLasso(random_state=0).fit_covariance(S * units, 20)
    oracles.assert_chains_agree(
        summary.posterior_["precision"] * units, rows.posterior_["precision"]
    )
    assert summary.precision_interval().shape == (3, 3, 2)
    assert len(summary.summary()) == 3 + 6 + 1


def test_independent_columns_converge():
    fit = px.GraphicalLasso(random_state=0).fit(np.random.default_rng(0).normal(size=(100, 8)))
    assert fit.posterior_.problems == []
    assert np.abs(fit.partial_correlation_ - np.eye(8)).max() < 0.2


def test_the_marks_give_the_known_graph():
    marks = public_data("marks.csv")
    strongest = px.GraphicalLasso(random_state=0).fit(marks).summary()["mean"][:10].nlargest(6)
    pairs = {
        frozenset(row[len("partial_correlation[") : -1].split(", ")) for row in strongest.index
    }
    known = [("algebra", other) for other in marks.columns.drop("algebra")]
    assert pairs == set(
        map(frozenset, [*known, ("mechanics", "vectors"), ("analysis", "statistics")])
    )


def test_the_cytometry_intervals_cover_scikit_learns_estimate():
    cells = public_data("cytometry.csv")
    _, estimate = graphical_lasso(np.cov(cells.T, bias=True), 1e-4, tol=1e-8, enet_tol=1e-10)
    with pytest.warns(px.ModelWarning, match="heavy tails"):
        ends = px.GraphicalLasso(random_state=0).fit(cells).precision_interval()
    assert np.all((ends[..., 0] < estimate) & (estimate < ends[..., 1]))


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("fit", (np.c_[X, X[:, 0] - X[:, 2]],), "'x0', 'x2', 'x3' are linearly dependent"),
        ("fit", (np.c_[X, np.ones(20)],), "Constant columns have no precision: 'x3'"),
        ("fit_covariance", ([[1, 2], [2, 1]], 50), "indefinite"),
        ("fit_covariance", ([[-1, 0], [0, 1]], 50), "indefinite"),
        ("fit_covariance", ([[1, 0.5], [0, 1]], 50), "not symmetric"),
        ("fit_covariance", (X, 50), "square"),
        ("fit_covariance", (S, 2.5), "n must be a whole number"),
    ],
)
def test_refusals(method, arguments, cause):
    with pytest.raises(px.InputError, match=cause):
        getattr(px.GraphicalLasso(), method)(*arguments)
