"""Fits with exact zeros, among the rest of the library."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import proxmcmc as px
from proxmcmc.posterior.estimates import estimate

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(60, 12))).add_prefix("x")
Y = 2 * X["x0"] - 0.4 * X["x1"] + RNG.normal(size=60)


@pytest.fixture(scope="module", params=["regression", "trend"])
def fitted(request):
    if request.param == "trend":
        x = np.arange(60.0)
        return px.TrendFilter(select=True, random_state=0).fit(x, np.abs(x - 25) + Y), x[::7] + 0.5
    return px.Lasso(select=True, random_state=0).fit(X, Y), X[::7]


def test_the_summary_is_that_of_the_dense_draws(fitted):
    posterior = fitted[0].posterior_
    for name in {"coef", "trend", "change"} & set(posterior):
        table, dense = posterior.summary(name, 0.8), estimate(posterior[name], 0.8)
        assert table.iloc[:, :4].to_numpy() == pytest.approx(dense.iloc[:, :4].to_numpy())
        assert table["prob_positive"].to_numpy() == pytest.approx(dense["prob_positive"], abs=0.05)
        assert posterior.interval(name, 0.8) == pytest.approx(dense[["lower", "upper"]].to_numpy())
    sparse = posterior["coef" if "coef" in posterior else "change"]
    assert np.array_equal(np.sum(sparse != 0, axis=2), posterior["n_nonzero"])


def test_it_is_saved_pickled_and_drawn(fitted, tmp_path):
    fit, new = fitted
    fit.save(tmp_path / "fit.nc")
    loaded, copy = px.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))
    for other in (loaded, copy):
        pd.testing.assert_frame_equal(other.summary(), fit.summary())
        pd.testing.assert_frame_equal(other.selected(0.4), fit.selected(0.4))
        assert other.credible_sets() == fit.credible_sets()
    lower, upper = copy.predict_interval(new).T
    assert np.all((lower < fit.predict(new)) & (fit.predict(new) < upper))
    axes = loaded.plot(ax=Figure().subplots(2))
    assert "probability" in axes[0].get_xlabel() + axes[1].get_ylabel()
    assert len(loaded.plot("trace", ax=Figure().subplots(4))[0].lines) == 4


def test_loo_works(fitted):
    from arviz_stats import loo

    tree = fitted[0].posterior_.to_datatree()
    assert 1 < loo(tree).p < 10
    assert tree["posterior_predictive"]["y"].shape[2] == 60


def test_memory_follows_the_draws_that_are_not_zero():
    wide = np.column_stack([X, RNG.normal(size=(60, 20_000))])
    fit = px.Lasso(select=True, random_state=0).fit(wide, 3 * X["x0"] + Y)
    assert list(fit.selected().index) == ["x0"]
    assert len(pickle.dumps(fit)) < wide.nbytes + 3e6  # the dense draws take 640 MB


def test_a_fit_without_select_has_no_discoveries():
    fit = px.Lasso(select=True, random_state=0).fit(X.iloc[:, :3], Y)
    fit.set_params(select=False).fit(X.iloc[:, :3], Y)
    assert not hasattr(fit, "prob_nonzero_")
    assert "prob_nonzero" not in fit.summary()
    with pytest.raises(px.InputError, match="select=True"):
        fit.selected()


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (px.ConstrainedLasso(), "ConstrainedLasso"),
        (px.PenalizedRegressor(penalty=px.penalties.TotalVariation()), "penalty TotalVariation"),
        (px.PenalizedRegressor(constraints=[px.sets.Box(0, 1)]), "constraint Box"),
        (px.PenalizedRegressor(constraints=[px.sets.Simplex()]), "constraint Simplex"),
        (px.Lasso(smoothing=0.01), "smoothing"),
        (px.Lasso(sampler=px.samplers.NUTS()), "sampler"),
        (px.Lasso(normalize_prior=False), "normalize_prior"),
        (px.Lasso(sigma2_prior=px.HalfCauchy()), "sigma2_prior=HalfCauchy"),
        (px.Lasso(alpha_prior=2), "alpha_prior must be"),
        (px.Lasso(expected_nonzero=12), "below 12"),
        (px.Lasso(expected_nonzero=-1), "expected_nonzero must be positive"),
        (px.TrendFilter(shape="increasing"), "shape"),
    ],
)
def test_what_it_does_not_serve_is_refused_by_name(estimator, cause):
    with pytest.raises(px.InputError, match=cause):
        estimator.set_params(select=True).fit(X["x0"] if cause == "shape" else X, Y)


def test_an_expected_number_needs_select():
    with pytest.raises(px.InputError, match="add select=True"):
        px.Lasso(expected_nonzero=3).fit(X, Y)
