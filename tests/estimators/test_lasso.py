import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import oracles
import proxmcmc as px
from problems import paper_diabetes, public_data, small_regression

X, y = small_regression()
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


def joined(fit):
    return np.dstack([fit.posterior_[name] for name in ("coef", "intercept", "sigma2", "alpha")])


@pytest.fixture(scope="module")
def fit():
    return px.Lasso(draws=5000, random_state=0).fit(FRAME, y)


def test_the_default_model_matches_importance_sampling(sampled):
    fit = sampled(px.Lasso(draws=5000, random_state=0), FRAME, y)
    rng = np.random.default_rng(0)
    ones = np.column_stack([X, np.ones(len(y))])
    s2 = np.linalg.lstsq(ones, y)[1][0] / (len(y) - 4)
    beta, sigma2 = oracles.flat_prior_regression(ones, y, 0.01, 0.01 * s2, 400_000, rng)
    norm = np.abs(beta[:, :3]) @ X.std(axis=0) / y.std()
    weights, alpha = oracles.epigraph_weights(norm, 3, 1, 1, rng)
    oracles.assert_same_distribution(joined(fit), np.column_stack([beta, sigma2, alpha]), weights)


def test_more_columns_than_rows_match_importance_sampling_from_the_prior(sampled):
    rng, size = np.random.default_rng(0), 1_000_000
    wide, response = X[:2], y[:2]
    alpha, sigma2 = stats.invgamma(3, scale=4).rvs((2, size), rng)
    ball = rng.dirichlet(np.ones(4), size)[:, :3] * rng.choice([-1, 1], (size, 3))
    beta = alpha[:, None] * ball
    weights = stats.norm(beta @ wide.T, np.sqrt(sigma2)[:, None]).pdf(response).prod(axis=1)
    prior = px.InverseGamma(shape=3, scale=4)
    lasso = px.Lasso(alpha_prior=prior, sigma2_prior=prior, standardize=False, fit_intercept=False)
    post = sampled(lasso.set_params(draws=5000, random_state=0), wide, response).posterior_
    draws = np.dstack([post["coef"], post["sigma2"], post["alpha"]])
    oracles.assert_same_distribution(draws, np.column_stack([beta, sigma2, alpha]), weights)


def test_the_authors_diabetes_intervals():
    fit = px.Lasso(
        alpha_prior=px.InverseGamma(shape=12, scale=1),
        sigma2_prior=px.InverseGamma(shape=0.01, scale=0.01),
        standardize=False,
        fit_intercept=False,
        smoothing=1e-3,
        draws=25_000,
        random_state=0,
    ).fit(*paper_diabetes())
    lower = [-1.24, -3.88, 5.11, 1.98, -4.12, -2.79, -0.01, -1.12, 4.17, -0.55]
    upper = [1.21, -0.73, 8.45, 5.37, 0.99, 1.63, 4.43, 3.70, 8.45, 2.27]
    np.testing.assert_allclose(fit.coef_interval(), np.c_[lower, upper], atol=0.25, rtol=0)


@pytest.mark.parametrize("response", [1e-8, 1, 1e8])
def test_units_only_rescale_the_answer(fit, response):
    columns = np.array([1e8, 1, 1e-8])
    scaled = px.Lasso(draws=5000, random_state=0).fit(X * columns, y * response)
    units = np.r_[response / columns, response, response**2, 1]
    oracles.assert_chains_agree(joined(scaled) / units, joined(fit))


def test_powers_of_two_change_no_digit(fit):
    scaled = px.Lasso(draws=5000, random_state=0).fit(FRAME * 2.0**27, y * 2.0**-27)
    np.testing.assert_array_equal(scaled.coef_ * 2.0**54, fit.coef_)


@pytest.mark.parametrize("noise", [1e-3, 1e-8])
def test_the_default_priors_do_not_widen_precise_data(noise, sampled):
    rng = np.random.default_rng(0)
    response = X @ [1, 2, 3] + noise * rng.normal(size=len(y))
    ones = np.column_stack([X, np.ones(len(y))])
    beta, _ = oracles.flat_prior_regression(ones, response, 0, 0, 100_000, rng)
    draws = sampled(px.Lasso(random_state=0), X, response).posterior_["coef"]
    oracles.assert_same_distribution(draws, beta[:, :3])


def test_noise_free_data_are_recovered(sampled):
    interval = sampled(px.Lasso(random_state=0), X, X @ [1, 0, 3] + 5).coef_interval()
    np.testing.assert_allclose(interval, [[1, 1], [0, 0], [3, 3]], atol=1e-8)


def test_prostate_converges():
    data = public_data("prostate.csv")
    fit = px.Lasso(random_state=0).fit(data.drop(columns=["lpsa", "train"]), data["lpsa"])
    assert fit.posterior_.problems == []
    assert fit.summary().loc["lcavol", "lower"] > 0


@pytest.mark.parametrize("gap", [1e-2, 1e-8, 0])
@pytest.mark.parametrize("copies", [2, 8])
def test_collinear_columns_converge(gap, copies, sampled):
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(100, 8))
    columns[:, 1:copies] = columns[:, :1] + gap * columns[:, 1:copies]
    response = 2 * columns[:, 0] + rng.normal(size=100)
    post = sampled(px.Lasso(random_state=0), columns, response).posterior_
    assert post.problems == []
    assert post["coef"][..., :copies].sum(axis=-1).mean() == pytest.approx(2, abs=0.4)


def test_a_constant_column_is_reported_and_changes_nothing_else(fit):
    with pytest.warns(UserWarning, match="Constant columns: 'flat'"):
        other = px.Lasso(draws=5000, random_state=0).fit(FRAME.assign(flat=0.1), y)
    assert other.coef_[3] == 0
    oracles.assert_chains_agree(np.delete(joined(other), 3, axis=2), joined(fit))


def test_prediction_intervals_are_quantiles_of_the_predictive_mixture(fit):
    post, rows = fit.posterior_, 3 * FRAME[:4]
    means = post["coef"] @ rows.to_numpy().T + post["intercept"][..., None]
    mixture = stats.norm(means, np.sqrt(post["sigma2"])[..., None])
    for end, expected in zip(fit.predict_interval(rows, 0.9).T, [0.05, 0.95], strict=True):
        error = np.sqrt(0.05 * 0.95 / post["sigma2"].size)
        np.testing.assert_allclose(mixture.cdf(end).mean((0, 1)), expected, atol=4 * error)
    np.testing.assert_allclose(fit.predict(rows), means.mean(axis=(0, 1)))


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        (X, ["x0", "x1", "x2", "intercept", "sigma2", "alpha"]),
        (pl.DataFrame(X, schema=["u", "v", "w"]), ["u", "v", "w", "intercept", "sigma2", "alpha"]),
        (
            FRAME.rename(columns={"b": "alpha"}),
            ["a", "alpha", "c", "intercept", "sigma2", "alpha (model)"],
        ),
    ],
    ids=["array", "polars", "clash"],
)
def test_rows_carry_the_column_names(table, rows):
    assert list(px.Lasso(random_state=0).fit(table, y).summary().index) == rows


@pytest.mark.parametrize(
    ("table", "response", "cause"),
    [
        (FRAME.mask(FRAME.eq(X[4, 1])), y, "NaN in column 'b', row 4"),
        (FRAME.assign(c=np.inf), y, "infinite value in column 'c', row 0"),
        (FRAME, np.r_[y[:-1], np.nan], "y contains NaN in row 24"),
        (FRAME, y[1:], "different lengths: 25 and 24"),
        (FRAME, np.full(25, 0.1), "response is constant"),
        (FRAME.assign(age=[*range(24), "n.a."]), y, "'age' mixes numbers with text such as 'n.a.'"),
        (FRAME.assign(id=[f"s{row}" for row in range(25)]), y, "looks like an identifier"),
        (FRAME.set_axis(["a", "a", "c"], axis=1), y, "several columns named 'a'"),
        (np.ones((25, 2)), y, "Every column of X is constant"),
    ],
)
def test_bad_data_are_refused_and_the_earlier_fit_survives(fit, table, response, cause):
    before = fit.predict(FRAME)
    with pytest.raises(px.InputError, match=cause):
        fit.fit(table, response)
    np.testing.assert_array_equal(fit.predict(FRAME), before)


def test_it_pickles(fit):
    again = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(again.predict_interval(FRAME), fit.predict_interval(FRAME))


def test_cross_validation_in_a_pipeline_compiles_nothing_new(compilations, sampled):
    rows, response = small_regression(rows=200)
    pipeline = make_pipeline(StandardScaler(), sampled(px.Lasso(random_state=0), X, y))
    compilations.clear()
    assert cross_val_score(pipeline, rows, response, cv=3).mean() > 0.25
    assert not compilations
