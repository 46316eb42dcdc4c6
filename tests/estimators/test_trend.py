import numpy as np
import pytest
from scipy import stats

import oracles
import proxmcmc as px
from problems import public_data

PLACES = np.array([0.0, 0.2, 0.45, 0.8, 1.0])
INDEX = np.random.default_rng(0).permutation(np.repeat(range(5), [3, 4, 2, 4, 3]))
x, Y = (
    1990 + 20 * PLACES[INDEX],
    2 * PLACES[INDEX] ** 2 + np.random.default_rng(1).normal(0, 0.5, 16),
)


def derivatives(theta):
    slopes = np.diff(theta) / np.diff(PLACES)
    return theta, slopes, 2 * np.diff(slopes) / (PLACES[2:] - PLACES[:-2])


@pytest.mark.parametrize(
    ("order", "shape", "signs", "smoothing"),
    [
        *((order, None, {}, "auto") for order in (0, 1, 2)),
        (0, None, {}, 0),
        (2, None, {}, 0),
        (0, ["increasing", "convex"], {1: 1, 2: 1}, "auto"),
        (1, "increasing", {1: 1}, "auto"),
        (1, "convex", {2: 1}, "auto"),
        (1, "decreasing", {1: -1}, 0),
        (2, "increasing", {1: 1}, "auto"),
        (2, "convex", {2: 1}, "auto"),
        (2, ["decreasing", "concave"], {1: -1, 2: -1}, "auto"),
    ],
)
def test_it_matches_importance_sampling(order, shape, signs, smoothing):
    y = signs.get(1, 1) * Y
    gibbs = max(signs, default=0) <= order and smoothing == "auto"
    draws = 20_000 if gibbs else 3000
    scale = 10.0 ** (order + 0.5)  # wide enough for importance sampling to be precise
    fit = px.TrendFilter(
        order=order,
        shape=shape,
        smoothing=smoothing,
        alpha_prior=px.InverseGamma(shape=2, scale=scale),
    )
    fit.set_params(sigma2_prior=px.InverseGamma(shape=2, scale=1), draws=draws, random_state=0).fit(
        x, y
    )
    assert ("Gibbs" in repr(fit.posterior_)) == gibbs
    rng = np.random.default_rng(0)
    theta, sigma2 = oracles.flat_prior_regression(np.eye(5)[INDEX], y, 2, y.var(), 1_500_000, rng)
    for derivative, sign in signs.items():
        assert (sign * derivatives(fit.posterior_["trend"])[derivative]).min() > -1e-10
        inside = (sign * derivatives(theta)[derivative] > 0).all(axis=1)
        theta, sigma2 = theta[inside], sigma2[inside]
    theta, sigma2 = theta[:200_000], sigma2[:200_000]
    variation = np.abs(np.diff(derivatives(theta)[order])).sum(axis=1) / y.std()
    weights = stats.invgamma(2 + 4 - order, scale=scale).sf(variation)
    draws = np.dstack([fit.posterior_["trend"], fit.posterior_["sigma2"]])
    oracles.assert_same_distribution(draws, np.c_[theta, sigma2], weights)


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_the_engines_agree_where_a_shape_binds_beside_a_cycle():
    rng = np.random.default_rng(0)
    places = np.sort(rng.uniform(0, 1, 25))
    y = 3 * np.maximum(places - 0.5, 0) + np.sin(20 * places) + rng.normal(0, 0.2, 25)
    model = px.TrendFilter(shape="increasing", period=np.pi / 10, random_state=0)
    gibbs, nuts = (model.set_params(smoothing=x).fit(places, y).posterior_ for x in ("auto", 0))
    assert "Gibbs" in repr(gibbs)
    for name in gibbs:
        oracles.assert_chains_agree(gibbs[name], nuts[name])


@pytest.mark.parametrize("noise", [0.3, 0.003])
def test_bands_and_predictions_follow_a_wiggly_curve(noise):
    rng = np.random.default_rng(0)
    places = np.sort(rng.uniform(size=60))
    fit = px.TrendFilter(order=2, random_state=0).fit(
        places, np.sin(12 * places) + rng.normal(0, noise, 60)
    )
    assert np.sqrt(fit.posterior_["sigma2"].mean()) == pytest.approx(noise, rel=0.35)
    lower, upper = fit.trend_interval().T
    assert np.mean((lower < np.sin(12 * places)) & (np.sin(12 * places) < upper)) > 0.8
    np.testing.assert_allclose(fit.predict(places[:, None]), fit.trend_)
    assert np.all(np.diff(fit.predict_interval(places)).ravel() > upper - lower)
    with pytest.warns(UserWarning, match="Beyond the fitted x"):
        fit.predict_interval([2.0])


def test_the_nile_drops_after_1898():
    nile = public_data("nile.csv")
    fit = px.TrendFilter(order=0, random_state=0).fit(nile["year"], nile["flow"])
    assert fit.x_[np.diff(fit.trend_).argmin()] == 1898
    assert fit.summary().index[0] == "trend[1871]"


@pytest.mark.parametrize(
    ("options", "places", "cause"),
    [
        ({"order": 3}, x, "order must be 0, 1 or 2"),
        ({"shape": ["convex", "concave"]}, x, "contradict"),
        ({"shape": "rising"}, x, "shape must be one of"),
        ({}, x > 2000, "takes 4 to 100,000 distinct x, not 2"),
        ({"shape": "convex"}, x > 2000, "with a shape, a sampler or smoothing takes 4 to 5,000"),
        ({}, np.c_[x, x], "one column"),
        ({}, np.r_[np.nan, x[1:]], "x contains NaN"),
    ],
)
def test_refusals(options, places, cause):
    with pytest.raises(px.InputError, match=cause):
        px.TrendFilter(**options).fit(places, Y)
