"""Weights, gaps, sparse matrices and seasons, as they are used."""

import io
import tracemalloc

import dask.array
import numpy as np
import pandas as pd
import pytest
import sklearn
from click.testing import CliRunner
from scipy import sparse
from sklearn.model_selection import cross_validate

import proxmcmc as px
from oracles import assert_chains_agree
from proxmcmc.cli import main

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(300, 2)) @ [[1, 0.8], [0, 0.6]], columns=["a", "b"])
X["g"] = RNG.choice([*"uvw"], 300)
y = (X.a + (X.g == "w") + RNG.normal(0, 0.5, 300)).rename("y")
GAPPY = X.assign(a=X.a.mask((y > 0.3) & (X.index % 3 > 0)), g=X.g.mask(X.index % 7 == 0))
WEIGHTS = RNG.integers(0, 4, 300)
SHORT = {"draws": 200, "warmup": 100, "chains": 2, "random_state": 0}
pytestmark = pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")


def printed(command, table, *options):
    short = ["--draws", "200", "--warmup", "100", "--chains", "2", "--seed", "0", "--format", "csv"]
    done = CliRunner().invoke(main, [command, "-", *short, *options], table.to_csv(index=False))
    assert done.exit_code == 0, done.output
    return pd.read_csv(io.StringIO(done.stdout), index_col="parameter")


def test_weights_are_routed_and_are_a_column_on_the_command_line():
    fit = px.Lasso(**SHORT).fit(X, y, sample_weight=WEIGHTS)
    found = printed("lasso", X.assign(y=y, n=WEIGHTS), "--response", "y", "--weights", "n")
    pd.testing.assert_frame_equal(found, fit.summary())
    with sklearn.config_context(enable_metadata_routing=True):
        asking = fit.set_fit_request(sample_weight=True).set_score_request(sample_weight=False)
        every = [(X.index, X.index)]
        given = {"params": {"sample_weight": WEIGHTS}, "return_estimator": True, "cv": every}
        assert np.array_equal(
            cross_validate(asking, X, y, **given)["estimator"][0].coef_, fit.coef_
        )


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (WEIGHTS - 1, "negative"),
        (0 * WEIGHTS, "zero"),
        (np.full(300, 1 / 300), "sum to 1"),
        ([1], "shape"),
    ],
)
def test_bad_weights_are_named(weights, cause):
    with pytest.raises(px.InputError, match=cause):
        px.Lasso().fit(X, y, sample_weight=weights)


def test_fractions_may_be_survey_weights():
    with pytest.warns(UserWarning, match="Survey weights"):
        px.Lasso(**SHORT).fit(X, y, sample_weight=WEIGHTS + 0.5)


def test_weights_on_many_rows_and_from_dask():
    table, times = X[["a", "b"]].to_numpy(), 70
    few = px.Lasso(**SHORT).fit(table, y.values, sample_weight=times * WEIGHTS)
    arrays = np.tile(table, (times, 1)), np.tile(y, times), np.tile(WEIGHTS, times)
    for rows, response, weights in (arrays, (dask.array.from_array(x, 5000) for x in arrays)):
        many = px.Lasso(**SHORT).fit(rows, response, sample_weight=weights).posterior_
        assert_chains_agree(many["coef"], few.posterior_["coef"])
        assert many.loo["elpd"] == pytest.approx(few.posterior_.loo["elpd"], rel=0.05)


def test_gaps_that_depend_on_the_response_leave_no_bias():
    with pytest.raises(px.InputError, match="impute=True"):
        px.Lasso().fit(GAPPY, y)
    fit, whole = px.Lasso(impute=True, **SHORT).fit(GAPPY, y), px.Lasso(**SHORT).fit(X, y)
    found, right = fit.summary(), whole.summary()
    assert np.all(abs(found["mean"] - right["mean"]) < 2.5 * found["sd"])
    assert found.loc["a", "sd"] > right.loc["a", "sd"]
    pd.testing.assert_frame_equal(
        printed("lasso", GAPPY.assign(y=y), "--response", "y", "--impute"), found
    )


@pytest.mark.parametrize("law", ["uniform", "exponential", "lognormal"])
def test_gaps_in_the_upper_tail_of_a_positive_column_leave_no_bias(law):
    rng = np.random.default_rng(0)
    x = getattr(rng, law)(size=600)
    y = x / x.std() + rng.normal(size=600)
    gappy = np.where(y + rng.logistic(size=600) > np.quantile(y, 0.8), np.nan, x / x.std())
    fit = px.Lasso(impute=True, chains=2, random_state=0).fit(gappy[:, None], y)
    assert abs(fit.coef_[0] - 1) < 2.5 * fit.posterior_["coef"].std()


def test_new_rows_may_have_gaps_that_the_fit_had_not(tmp_path):
    fit = px.Lasso(impute=True, **SHORT).fit(X, y)
    lower, upper = fit.predict_interval(X.assign(a=np.nan)).T
    assert np.mean(upper - lower) == pytest.approx(2 * 1.96 * np.hypot(0.5, 0.6), rel=0.1)
    assert np.mean((lower < y) & (y < upper)) == pytest.approx(0.95, abs=0.035)
    fit.save(tmp_path / "fit.nc")
    asked = ["predict", str(tmp_path / "fit.nc"), "-", "--format", "csv"]
    found = CliRunner().invoke(main, asked, GAPPY.to_csv(index=False)).stdout
    assert np.allclose(pd.read_csv(io.StringIO(found))["mean"], fit.predict(GAPPY))


def test_a_label_that_most_rows_lack_is_a_level_and_an_empty_column_is_refused():
    with pytest.warns(UserWarning, match="Most rows lack 'g'"):
        fit = px.Lasso(impute=True, **SHORT).fit(X.assign(g=X.g.where(X.g == "w")), y)
    assert fit.summary().loc["g[(missing)]", "mean"] == pytest.approx(-1, abs=0.2)
    with pytest.raises(px.InputError, match="No row has a value in 'b'"):
        fit.fit(X.assign(b=np.nan), y)


@pytest.mark.parametrize("select", [False, True])
def test_a_run_with_gaps_resumes_to_the_same_draws(select, tmp_path):
    model = px.PenalizedRegressor(impute=True, select=select, unpenalized="g", **SHORT)
    whole = model.set_params(draws=40).fit(GAPPY, y).posterior_["coef"]
    model.set_params(checkpoint=tmp_path, draws=15).fit(GAPPY, y)
    assert np.array_equal(model.set_params(draws=40).fit(GAPPY, y).posterior_["coef"], whole)
    assert model.coef_[3] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_sparse_matrix_gives_the_posterior_of_the_dense(family, tmp_path):
    table = sparse.random_array((200, 8), density=0.2, rng=0, format="csc")
    counts, weights = (
        np.random.default_rng(0).poisson(np.exp(2 * table[:, [0]].toarray()[:, 0])),
        WEIGHTS[:200],
    )
    model = px.PenalizedRegressor(family=family, select=True, unpenalized=[1], random_state=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(model, "_warns", False)
        dense = model.fit(table.toarray(), counts, sample_weight=weights).posterior_
        model.fit(table, counts, sample_weight=weights).save(tmp_path / "fit.nc")
    for name in ("intercept", "alpha"):
        assert_chains_agree(model.posterior_[name], dense[name])
    assert_chains_agree(model.posterior_["coef"][..., :2], dense["coef"][..., :2])
    assert np.allclose(model.predict(table), model.predict(table.toarray()))
    assert px.load(tmp_path / "fit.nc").loo.equals(model.posterior_.loo)


def test_a_sparse_matrix_is_never_made_dense():
    table = sparse.random_array((4000, 8000), density=2e-3, rng=0, format="csr")
    response = 5 * table[:, [7]].toarray()[:, 0] + np.random.default_rng(0).normal(0, 0.1, 4000)
    model = px.Lasso(select=True, **SHORT)
    model.fit(X, y)  # so that nothing is compiled below
    tracemalloc.start()
    with pytest.warns(UserWarning, match="Constant columns"):
        model.fit(table, response).predict(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * 8 * np.prod(table.shape)
    assert list(model.selected().index) == ["x7"]


def test_a_trend_of_dates_is_not_its_seasons():
    dates, rng = pd.date_range("2001-01-01", periods=120, freq="MS"), np.random.default_rng(0)
    line, seasons = np.linspace(0, 3, 120), 2.0 * (dates.month == 12) - 1 / 6
    series = pd.Series(line + seasons + rng.normal(0, 0.1, 120), name="y")
    fit = px.TrendFilter(period="year", **SHORT).fit(pd.Series(dates, name="t"), series)
    assert fit.trend_ == pytest.approx(line, abs=0.08)
    assert fit.cycle_ == pytest.approx(seasons, abs=0.25)
    assert np.allclose(fit.predict(dates), fit.trend_ + fit.cycle_)
    table = pd.DataFrame({"t": dates, "y": series})
    pd.testing.assert_frame_equal(
        printed("trend", table, "--response", "y", "--period", "year"), fit.summary()
    )
    for period, cause in [(5000, "about two periods"), (1, "same point"), ("lunar", "one of")]:
        with pytest.raises(px.InputError, match=cause):
            fit.set_params(period=period).fit(dates, series)
