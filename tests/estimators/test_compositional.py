import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import oracles
import proxmcmc as px

rng = np.random.default_rng(0)
COUNTS = pd.DataFrame(
    rng.poisson(np.exp(rng.normal(1.5, 1.5, (40, 3)))) + np.array([0, 0, 1]), columns=list("abc")
)
AGE = rng.normal(50, 10, 40)
LOGS = np.log(COUNTS.where(COUNTS > 0, 0.5)).to_numpy()
y = LOGS @ [0.4, -0.4, 0] + 0.05 * AGE + rng.normal(size=40)


def test_it_matches_importance_sampling(sampled):
    fit = px.CompositionalLasso(covariates=["age"], pseudocount=0.5, draws=4000, random_state=0)
    fit.set_params(sigma2_prior=px.InverseGamma(shape=1, scale=1))
    sampled(fit, COUNTS.assign(age=AGE), y)
    rng, plane = np.random.default_rng(0), linalg.null_space(np.ones((1, 3)))
    rows = np.c_[LOGS @ plane, AGE, np.ones(40)]
    z, _ = oracles.flat_prior_regression(rows, y, 1, y.var(), 400_000, rng)
    beta, unit = z[:, :2] @ plane.T, np.sqrt((LOGS @ plane @ plane.T).var(axis=0).mean() / y.var())
    weights, _ = oracles.epigraph_weights(unit * np.abs(beta).sum(axis=1), 2, 1, 1, rng)
    draws = np.dstack([fit.posterior_["coef"], fit.posterior_["intercept"]])
    oracles.assert_same_distribution(draws, np.c_[beta, z[:, 2:]], weights)


def test_counts_and_proportions_with_zeros_agree():
    assert (COUNTS == 0).any(axis=None)
    shares = COUNTS.div(COUNTS.sum(axis=1), axis=0)
    first, second = (px.CompositionalLasso(random_state=0).fit(X, y) for X in (COUNTS, shares))
    oracles.assert_chains_agree(first.posterior_["coef"], second.posterior_["coef"])
    np.testing.assert_allclose(first.predict(shares), first.predict(COUNTS))


def test_two_labels_make_it_logistic():
    fit = px.CompositionalLasso(random_state=0).fit(COUNTS, np.where(y > np.median(y), "CD", "no"))
    assert set(fit.predict(COUNTS)) == {"CD", "no"}
    assert np.abs(fit.posterior_["coef"].sum(axis=-1)).max() < 1e-12


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (COUNTS.assign(b=-1), "negative in column 'b', row 0"),
        (COUNTS.mul(np.arange(40) != 7, axis=0), "Every part is zero in row 7"),
        (COUNTS.assign(sex=["f", "m"] * 20), "'sex' cannot be parts"),
    ],
)
def test_refusals(table, cause):
    with pytest.raises(px.InputError, match=cause):
        px.CompositionalLasso().fit(table, y)
