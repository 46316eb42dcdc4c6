import numpy as np
import pandas as pd
import pytest
from scipy import stats

import oracles
import proxmcmc as px


def simulate(size=10):
    rng = np.random.default_rng(0)
    truth = 100 + 10 * np.outer(rng.normal(size=size), rng.normal(size=size))
    missing = rng.uniform(size=truth.shape) < 0.25
    return truth, np.where(missing, np.nan, truth + rng.normal(size=truth.shape)), missing


def test_the_nuclear_model_matches_importance_sampling():
    Y, prior = np.array([[2.0, 1.0], [1.5, np.nan]]), px.InverseGamma(shape=3, scale=1)
    fit = px.MatrixCompletion(method="nuclear", standardize=False, sigma2_prior=prior)
    post = fit.set_params(draws=5000, random_state=0).fit(Y).posterior_
    rng, size, wide = np.random.default_rng(0), 1_000_000, stats.cauchy(0, 1)
    sigma2 = stats.invgamma(3).rvs(size, rng)
    matrix = Y + np.sqrt(sigma2)[:, None, None] * rng.normal(size=(size, 2, 2))
    matrix[:, 1, 1] = wide.rvs(size, rng)
    weights, alpha = oracles.epigraph_weights(np.linalg.svdvals(matrix).sum(axis=1), 4, 1, 1, rng)
    oracles.assert_same_distribution(
        np.dstack([post._result.draws.flat(name) for name in ("matrix", "sigma2", "alpha")]),
        np.c_[matrix.reshape(size, 4), sigma2, alpha],
        weights / wide.pdf(matrix[:, 1, 1]),
    )


@pytest.mark.parametrize("method", ["nuclear", "sapg"])
def test_defaults_converge_and_beat_the_mean(method):
    truth, Y, missing = simulate()
    fit = px.MatrixCompletion(method=method, random_state=0).fit(pd.DataFrame(Y).add_prefix("c"))
    lower, upper = np.moveaxis(fit.matrix_interval(), -1, 0)
    error = np.abs(fit.matrix_ - truth)[missing].mean()
    assert error < 0.6 * np.abs(np.nanmean(Y) - truth)[missing].mean()
    assert np.mean(((lower < truth) & (truth < upper))[missing]) > 0.9
    assert fit.summary().index[1] == "matrix[0, c1]"
    assert fit.posterior_.smoothing.empty


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_columns_in_different_units_are_reported():
    Y = np.random.default_rng(0).normal(size=(10, 10)) * np.r_[1000, np.ones(9)]
    with pytest.warns(UserWarning, match="'x0' varies .* times as much"):
        px.MatrixCompletion(method="nuclear", draws=10, warmup=10, chains=1).fit(Y)


@pytest.mark.parametrize(
    ("options", "Y", "cause"),
    [
        ({}, np.full((3, 3), np.nan), "two different observed values"),
        ({}, [[1, np.inf], [2, 3]], "infinite value in column 'x1', row 0"),
        ({"method": "svd"}, np.eye(3), "method must be one of"),
    ],
)
def test_refusals(options, Y, cause):
    with pytest.raises(px.InputError, match=cause):
        px.MatrixCompletion(**options).fit(Y)
