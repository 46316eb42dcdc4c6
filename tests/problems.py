"""Small data sets and models that several tests use."""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_diabetes

import proxmcmc as px

DATA = Path(__file__).parents[2] / "shared" / "data"


def public_data(name, **options):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not distributed with the project")
    return pd.read_csv(DATA / name, **options)


def small_regression(seed=0, rows=25):
    """Few rows and correlated columns, so that the prior matters."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 3)) + 0.7 * rng.normal(size=(rows, 1))
    return X, X @ [0.8, 0.0, -0.4] + rng.normal(size=rows)


def paper_diabetes():
    """The authors' copy: unit-norm columns, the seventh negated, and a standardised response."""
    X, y = load_diabetes(return_X_y=True)
    X[:, 6] *= -1
    return X, (y - y.mean()) / y.std(ddof=1)


def gaussian(p, data):
    X, y = data
    return -len(y) / 2 * jnp.log(p["sigma2"]) - jnp.sum((y - X @ p["beta"]) ** 2) / p["sigma2"] / 2


def regression_model(X, y, *priors):
    return px.Model(
        params={"beta": px.Real(X.shape[1]), "sigma2": px.Positive()},
        log_likelihood=gaussian,
        data=(X, y),
        priors=[px.Prior("sigma2", px.InverseGamma(shape=0.01, scale=0.01)), *priors],
    )


def l1_prior(shape=2, scale=1, **options):
    prior = px.InverseGamma(shape=shape, scale=scale)
    return px.Epigraph("beta", px.penalties.L1(), prior, **options)


def normal_model(centre, *priors, sd=1.0):
    """beta ~ N(centre, sd²), entry by entry."""
    return px.Model(
        params={"beta": px.Real(np.shape(centre))},
        log_likelihood=lambda p, data: -jnp.sum(((p["beta"] - data[0]) / data[1]) ** 2) / 2,
        data=(np.asarray(centre, dtype=float), sd),
        priors=list(priors),
    )
