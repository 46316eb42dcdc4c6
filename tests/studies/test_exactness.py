"""Survival, classes, gaps and seasons, against importance sampling from the prior."""

import numpy as np
import pandas as pd
import pytest
import textbook
from scipy import linalg, special, stats

import proxmcmc as px
import sparse_prior
from oracles import LIMIT, assert_chains_agree, assert_mean
from proxmcmc.analyses import regression

SIZE, ROWS = 200_000, 18
RAW = {"standardize": False, "draws": 1500, "warmup": 300, "chains": 2, "random_state": 0}
RNG = np.random.default_rng(0)
X = RNG.normal(size=(ROWS, 3)) + 0.8 * RNG.normal(size=(ROWS, 1))
X = 0.7 * (X - X.mean(axis=0))
LATENT = X[:, 0] + X[:, 2] + RNG.logistic(size=ROWS)
CLASSES = stats.rankdata(LATENT).astype(int) * 3 // (ROWS + 1)
pytestmark = pytest.mark.filterwarnings(
    "ignore::proxmcmc.ModelWarning", "ignore::proxmcmc.ConvergenceWarning"
)
both_priors = pytest.mark.parametrize("select", [False, True])


def options(select):
    draws = {"draws": 6000} if select else {}
    return (
        RAW
        | draws
        | {"select": select, "alpha_prior": px.Gamma(shape=4, scale=0.2 if select else 0.6)}
    )


def from_the_prior(select, rng, blocks=3, size=1):
    alpha = rng.gamma(4, 0.2 if select else 0.6, SIZE)
    if select:
        return alpha, sparse_prior.coefficients(alpha, [size] * blocks, ROWS, rng)
    return alpha, textbook.lasso_prior(alpha, blocks * size, rng)


def free(centre, spread, count, rng, scale=10):
    """Draws under a normal prior of that scale, and their log weights."""
    law = stats.t(6, centre, spread)
    draws = law.rvs((SIZE, count), rng)
    return draws, np.sum(-((draws / scale) ** 2) / 2 - law.logpdf(draws), axis=1)


def assert_posterior(fit, log_weights, **expected):
    weights = special.softmax(log_weights)
    assert 1 / np.sum(weights**2) > 1000, "the reference is too noisy to test anything"
    for name, draws in expected.items():
        for view in (np.tanh, lambda x: np.tanh(x) ** 2):
            values = view(draws).reshape(SIZE, -1)
            mean = weights @ values
            slack = LIMIT * np.sqrt(weights**2 @ (values - mean) ** 2)
            assert_mean(view(fit.posterior_[name]), mean, slack)


@both_priors
def test_cox_with_ties_and_strata(select):
    time = np.round(np.exp(-LATENT / 3) * 3)
    event, strata = np.arange(ROWS) % 4 > 0, np.arange(ROWS) % 2
    alpha, coef = from_the_prior(select, np.random.default_rng(1))
    fit = px.PenalizedCox(strata="s", **options(select))
    fit.fit(pd.DataFrame(X, columns=[*"abc"]).assign(s=strata), np.c_[time, event])
    assert_posterior(fit, textbook.efron(coef @ X.T, time, event, strata), coef=coef, alpha=alpha)


@both_priors
def test_multinomial(select):
    rng, basis = np.random.default_rng(1), linalg.helmert(3).T
    alpha, coef = from_the_prior(select, rng, size=2 if select else 3)
    coef = coef.reshape(SIZE, 3, -1).swapaxes(1, 2)
    coef = basis @ coef if select else coef - coef.mean(axis=1, keepdims=True)
    contrasts, weights = free(0, 0.5, 2, rng)
    intercept = contrasts @ basis.T
    weights += textbook.multinomial(coef @ X.T + intercept[..., None], CLASSES)
    fit = px.PenalizedClassifier(**options(select)).fit(X, CLASSES)
    assert_posterior(fit, weights, coef=coef, intercept=intercept, alpha=alpha)


@both_priors
def test_proportional_odds(select):
    rng = np.random.default_rng(1)
    alpha, coef = from_the_prior(select, rng)
    draws, weights = free([0.8, 0.4], [0.6, 0.4], 2, rng)
    cutpoints = np.c_[-draws[:, 0], np.exp(draws[:, 1]) - draws[:, 0]]
    weights += textbook.proportional_odds(coef @ X.T, cutpoints, CLASSES)
    fit = px.PenalizedClassifier(ordered=True, **options(select)).fit(X, CLASSES)
    assert_posterior(fit, weights, coef=coef, cutpoints=cutpoints, alpha=alpha)


@pytest.mark.parametrize(
    ("select", "family", "engine"),
    [(True, "gaussian", "Gibbs"), (False, "gaussian", "Gibbs"), (False, "cox", "NUTS")],
)
def test_gaps_in_a_number_and_in_its_child_a_label(select, family, engine, monkeypatch):
    """The reference draws the columns' regressions and the gaps from their priors too."""
    rng, statements, build = np.random.default_rng(1), [], regression.Imputation
    monkeypatch.setattr(
        regression, "Imputation", lambda *x: statements.append(build(*x)) or statements[0]
    )
    rows = 30
    first = rng.normal(size=rows)
    second = 1.0 * (rng.random(rows) < special.expit(2 * first))
    y = 0.4 * first + 0.3 * second + rng.normal(size=rows)
    table = np.c_[first, second]
    table[np.argsort(-y)[:5], 0] = table[np.argsort(y)[[0, 1, 2, 9, 15, -1]], 1] = np.nan
    settings = options(select) | {"impute": True, "draws": 1500 if engine == "Gibbs" else 400}
    if family == "cox":
        fit = px.PenalizedCox(**settings).fit(table, np.c_[np.exp(-y), np.ones(rows)])
    else:
        noise = px.InverseGamma(shape=6, scale=6)
        fit = px.Lasso(sigma2_prior=noise, fit_intercept=False, **settings).fit(table, y)
    assert f"\n{engine}, " in repr(fit.posterior_)
    assert statements[0].gaps.counts.tolist() == [1, 2]

    centre, spread = np.nanmean(table[:, 0]), np.nanstd(table[:, 0])
    v, (lacking, unlabelled) = (
        np.tile((table[:, 0] - centre) / spread, (SIZE, 1)),
        np.isnan(table).T,
    )
    # Given the observed numbers, and under a flat prior on their mean, which is then reweighted.
    seen = v[0, ~lacking]
    variance = (0.01 + seen @ seen / 2) / rng.gamma(1 + (len(seen) - 1) / 2, size=(SIZE, 1))
    mean = rng.normal(0, np.sqrt(variance / len(seen)))
    v[:, lacking] = rng.normal(mean, np.sqrt(variance), (SIZE, lacking.sum()))
    logit, weights = free([0, 1.3], 0.6, 2, rng, np.array([3, 1]))
    odds = logit[:, :1] + logit[:, 1:] * v
    labels = np.where(unlabelled, rng.random(v.shape) < special.expit(odds), table[:, 1])
    weights += np.sum((labels * odds - np.logaddexp(0, odds))[:, ~unlabelled], axis=1)
    weights -= mean[:, 0] ** 2 / 18
    alpha = rng.gamma(4, 0.2 if select else 0.6, SIZE)
    coef = (
        sparse_prior.coefficients(alpha, [1, 1], rows, rng)
        if select
        else textbook.lasso_prior(alpha, 2, rng)
    )
    eta = coef[:, :1] * (centre + spread * v) + coef[:, 1:] * labels
    if family == "cox":
        weights += textbook.efron(eta, np.exp(-y), np.ones(rows))
    else:
        weights -= (6 + rows / 2) * np.log(6 + np.sum((y - eta) ** 2, axis=1) / 2)
    assert_posterior(fit, weights, coef=coef)


@pytest.mark.parametrize("own", [{}, {"select": True}, {"smoothing": 0}])
def test_a_cycle_is_a_level_for_each_season_with_a_flat_prior(own):
    rng, x = np.random.default_rng(1), np.arange(12.0)
    y = 1.5 * (x > 5) + np.tile([1, -2, 1], 4) + rng.normal(size=12)
    settings = options("select" in own) | own | {"sigma2_prior": px.InverseGamma(shape=4, scale=3)}
    fit = px.TrendFilter(order=0, period=3, **settings).fit(x, y)
    alpha = rng.gamma(4, 0.2 if "select" in own else 0.6, SIZE)
    jumps = (
        sparse_prior.coefficients(alpha, [1] * 11, 12, rng)
        if "select" in own
        else textbook.lasso_prior(alpha, 11, rng)
    )
    steps = np.c_[np.zeros(SIZE), jumps.cumsum(axis=1)]
    left = (y - steps).reshape(SIZE, 4, 3)
    scale = 3 + np.sum((left - left.mean(axis=1, keepdims=True)) ** 2, axis=(1, 2)) / 2
    sigma2 = scale / rng.gamma(4 + 9 / 2, size=SIZE)
    levels = rng.normal(left.mean(axis=1), np.sqrt(sigma2 / 4)[:, None])
    angles = 2 * np.pi * np.arange(3) / 3
    cycle = levels @ np.c_[np.cos(angles), np.sin(angles)] * 2 / 3
    trend = steps + levels.mean(axis=1, keepdims=True)
    weights = -(4 + 9 / 2) * np.log(scale)
    assert_posterior(fit, weights, trend=trend, cycle=cycle, sigma2=sigma2)


WEIGHTS = np.array([0, 1, 2, 3, 1, 4] * 3)
COPIES = np.repeat(np.arange(ROWS), WEIGHTS)
TABLE = pd.DataFrame(X[:, :2], columns=["a", "b"]).assign(label=[*"uvwuv" * 4][:ROWS])


@pytest.mark.parametrize(
    ("estimator", "table", "y"),
    [
        (px.Lasso(), TABLE, LATENT),
        (px.Lasso(select=True), TABLE, LATENT),
        (px.Lasso(select=True, impute=True), TABLE.assign(a=TABLE.a.mask(TABLE.b > 0.7)), LATENT),
        (px.CompositionalLasso(), pd.DataFrame(np.exp(X)), LATENT),
        (px.PenalizedRegressor(family="student_t", select=True), TABLE, LATENT),
        (px.PenalizedRegressor(family="negative_binomial", select=True), TABLE, CLASSES**2),
        (px.PenalizedClassifier(), TABLE, CLASSES > 1),
        (px.PenalizedClassifier(select=True), TABLE, CLASSES),
        (px.PenalizedCox(select=True), TABLE, np.c_[CLASSES, np.arange(ROWS) % 4 > 0]),
        (px.TrendFilter(), TABLE.a, LATENT),
        (px.TrendFilter(select=True, order=0), TABLE.a, LATENT),
    ],
    ids=lambda value: repr(value) if hasattr(value, "fit") else "",
)
def test_whole_weights_give_the_posterior_of_repeated_rows(estimator, table, y):
    estimator.set_params(chains=2, draws=1000, warmup=200, random_state=0)
    weighted = estimator.fit(table, y, sample_weight=WEIGHTS).posterior_
    repeated = estimator.set_params(random_state=1).fit(table.iloc[COPIES], y[COPIES]).posterior_
    for name in weighted.keys() - {"n_nonzero", "change"}:
        noise = 1e-9 * np.random.default_rng(0).normal(size=weighted[name].shape)  # parts ties at 0
        assert_chains_agree(weighted[name] + noise, repeated[name] + noise[::-1])
    assert weighted.loo["elpd"] == pytest.approx(repeated.loo["elpd"], abs=2)
