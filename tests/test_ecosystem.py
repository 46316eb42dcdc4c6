"""Other libraries, used with ours as their users would."""

import os
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from numpyro.distributions import Normal
from numpyro.infer import MCMC, NUTS

import oracles
import proxmcmc as px
from problems import small_regression

X, y = small_regression()

PARALLEL = """
import numpy as np, proxmcmc as px
from sklearn.model_selection import cross_val_score
rng = np.random.default_rng(0)
X = rng.normal(size=(60, 3))
y = X[:, 0] + rng.normal(size=60)
lasso = px.Lasso(random_state=0).fit(X, y)
serial = cross_val_score(lasso, X, y, cv=2)
np.testing.assert_allclose(cross_val_score(lasso, X, y, cv=2, n_jobs=2), serial)
"""


@pytest.mark.long
def test_cross_validation_in_worker_processes_after_a_fit_in_the_parent():
    result = subprocess.run([sys.executable, "-c", PARALLEL], capture_output=True, timeout=600)
    assert result.returncode == 0, result.stderr


def test_arviz_summarises_scores_and_plots_a_saved_fit(tmp_path):
    px.Lasso(random_state=0).fit(pd.DataFrame(X, columns=list("abc")), y).save(tmp_path / "fit.nc")
    example = Path(__file__).parents[1] / "examples" / "with_arviz.py"
    result = subprocess.run(
        [sys.executable, example, tmp_path / "fit.nc", tmp_path / "traces.png"],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"MPLBACKEND": "agg", "PYTHONIOENCODING": "utf-8"},
    )
    assert result.returncode == 0, result.stderr
    assert "coef[a]" in result.stdout
    assert "elpd_loo" in result.stdout
    assert (tmp_path / "traces.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_one_line_constrains_a_numpyro_model():
    def model():
        beta = numpyro.sample("beta", Normal(jnp.array([1.0, 2.0, 0.0])))
        numpyro.factor("sum", px.envelope(px.sets.Affine([1, 1, 1], 0), smoothing=0.01)(beta))

    mcmc = MCMC(NUTS(model), num_warmup=300, num_samples=2000, progress_bar=False)
    mcmc.run(jax.random.key(0))
    covariance = np.linalg.inv(np.eye(3) + np.ones((3, 3)) / 3 / 0.01)
    exact = np.random.default_rng(0).multivariate_normal(covariance @ [1, 2, 0], covariance, 10**5)
    both = np.c_[np.eye(3), np.ones(3)]
    oracles.assert_same_distribution(
        np.array(mcmc.get_samples()["beta"])[None] @ both, exact @ both
    )


def test_an_envelope_needs_its_smoothing():
    with pytest.raises(px.InputError, match="smoothing must be"):
        px.envelope(px.sets.NonNegative())


def test_a_users_float32_code_is_the_same_after_a_fit():
    def work():
        return jax.jit(lambda key: jnp.tanh(X @ jax.random.normal(key, (3,))))(jax.random.key(0))

    before = work()
    px.Lasso(smoothing=0, random_state=0).fit(X, y)
    assert work().dtype == before.dtype == np.float32
    np.testing.assert_array_equal(work(), before)


def test_estimators_and_posteriors_display_in_a_notebook():
    lasso = px.Lasso(alpha_prior=px.Gamma(shape=2, scale=1), random_state=0)
    lasso.fit(pd.DataFrame(X, columns=["<b>", "c", "d"]), y)
    estimator, posterior = (DisplayFormatter().format(x)[0] for x in (lasso, lasso.posterior_))
    assert "Gamma(shape=2.0, scale=1.0)" in estimator["text/plain"]
    assert "Lasso" in estimator["text/html"]
    assert "<th>&lt;b&gt;</th>" in posterior["text/html"]
    assert "4 × 1000 draws" in posterior["text/html"]


def test_the_package_says_that_it_is_typed():
    assert files("proxmcmc").joinpath("py.typed").is_file()
