import dask.array as da
import numpy as np
import pytest
from arviz_stats import loo
from arviz_stats.base import array_stats
from scipy import stats

import proxmcmc as px
from proxmcmc.posterior.smoothed_weights import smoothed_weights

rng = np.random.default_rng(0)
X = rng.normal(size=(50, 3))
ETA = X @ [1, -0.5, 0]
Y = ETA + rng.normal(size=50)


def test_the_weights_are_arvizs():
    logs = rng.standard_t(8, (6, 2000)) * np.geomspace(0.1, 2, 6)[:, None]
    weights, shapes = smoothed_weights(logs)
    expected, expected_shapes = array_stats.psislw(-logs, r_eff=1)
    np.testing.assert_allclose(shapes, expected_shapes, atol=0.02)
    np.testing.assert_allclose(weights, np.exp(expected), rtol=0.05)


@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (px.Lasso(select=True), (X, Y)),
        (px.PenalizedRegressor(family="student_t"), (X, Y)),
        (
            px.PenalizedRegressor(family="negative_binomial", select=True),
            (X, rng.poisson(np.exp(ETA))),
        ),
        (px.PenalizedClassifier(), (X, Y > 0)),
        (px.MatrixRegression(penalty=px.penalties.L1()), (X[:, None], Y)),
        (px.TrendFilter(select=True), (X[:, 0], Y)),
    ],
)
def test_every_regression_agrees_with_arviz(estimator, data):
    posterior = estimator.set_params(random_state=0).fit(*data).posterior_
    expected = loo(posterior.to_datatree(), reff=1)
    assert posterior.loo["elpd"] == pytest.approx(expected.elpd, abs=0.02)
    assert posterior.loo["elpd_se"] == pytest.approx(expected.se, rel=0.02)
    assert "left out in turn" in repr(posterior)


def test_under_a_flat_prior_it_is_the_closed_form():
    flat = px.Gamma(shape=1e4, scale=1)
    found = px.Lasso(alpha_prior=flat, random_state=0).fit(X, Y).posterior_.loo
    design = np.c_[X, np.ones(50)]
    hat = design @ np.linalg.pinv(design)
    residuals, spare = Y - hat @ Y, 1 - np.diag(hat)
    left_out = residuals / spare
    scale = np.sqrt((residuals @ residuals - residuals * left_out) / 45 / spare)
    assert found["elpd"] == pytest.approx(stats.t.logpdf(left_out, 45, 0, scale).sum(), abs=0.25)
    assert found["rmse"] == pytest.approx(np.sqrt(np.mean(left_out**2)), rel=0.005)
    assert found["r2"] == pytest.approx(1 - np.mean(left_out**2) / Y.var(), abs=0.005)
    assert (found["rows"], found["unreliable"]) == (50, 0)


def test_it_says_when_it_cannot_be_trusted():
    wide = rng.normal(size=(20, 40))
    posterior = px.Lasso(random_state=0).fit(wide, wide.sum(axis=1)).posterior_
    assert posterior.loo["unreliable"] > 2
    assert "may be too hopeful" in repr(posterior)
    for seed in range(5):  # a column that only one row has
        lone = px.Lasso(random_state=seed).fit(np.c_[X, np.eye(50)[0]], Y + 20 * np.eye(50)[0])
        assert lone.posterior_.loo["unreliable"] >= 1
    assert px.GraphicalLasso(random_state=0).fit(X).posterior_.loo is None


@pytest.mark.parametrize("lazily", [False, True])
def test_many_rows_are_judged_by_a_sample_which_is_not_kept(lazily, tmp_path):
    table = rng.normal(size=(30_000, 3))
    table[:, 2] += table[:, 0]
    table = table[np.argsort(table[:, 2])]
    table = da.from_array(table, (4000, 3)) if lazily else table
    px.Lasso(random_state=0).fit(table[:, :2], table[:, 2]).save(tmp_path / "fit.nc")
    posterior = px.load(tmp_path / "fit.nc")
    found = posterior.loo
    assert 2000 <= found["rows"] <= 2002
    assert abs(found["elpd"] + 30_000 * stats.norm.entropy()) < 4 * found["elpd_se"]
    assert found["r2"] == pytest.approx(0.5, abs=0.07)
    with pytest.warns(UserWarning, match="no log_likelihood group for loo"):
        assert "rows are not kept" in posterior.to_datatree().attrs["log_likelihood_omitted"]


@pytest.mark.parametrize("lazily", [False, True])
def test_a_sample_counts_an_outlier_once_and_keeps_the_offset(lazily):
    table = np.random.default_rng(1).normal(size=(10_000, 3)) * [1, 20, 1]
    table[:, 2] += table[:, 0] + table[:, 1]
    table[77, 2] = -999
    given = da.from_array(table, (3000, 3)) if lazily else table
    with pytest.warns(px.ModelWarning, match="response is -999"):
        fit = px.Lasso(random_state=0).fit(given[:, :1], given[:, 2], offset=given[:, 1])
    errors = table[:, 2] - table[:, 0] - table[:, 1]
    assert fit.posterior_.loo["rmse"] == pytest.approx(errors.std(), rel=0.01)
    assert fit.posterior_.loo["r2"] == pytest.approx(1 - errors.var() / table[:, 2].var(), abs=0.02)
