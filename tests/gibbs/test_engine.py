"""When the Gibbs engine is chosen, and what a fit on it loads and compiles."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numba.core import event

import proxmcmc as px
from problems import public_data, small_regression
from proxmcmc.running import settings
from proxmcmc.sampling import sample

X, y = small_regression()
RNG = np.random.default_rng(0)
TWINS = np.c_[X[:, 0], X[:, 0] + 1e-4 * X[:, 1], X[:, 2]]
ORTHOGONAL = np.sqrt(80) * np.linalg.qr(RNG.normal(size=(80, 30)))[0]
NO_JAX = """
import sys, numpy as np, proxmcmc as px
X = np.random.default_rng(0).normal(size=(40, 4))
y = X[:, 0] + X[:, 3]
X = X[:, :3]
for fit in (
    px.Lasso(alpha_prior=px.Gamma(shape=2, scale=1)).fit(X, y),
    px.GroupLasso(groups=[0, 0, 1]).fit(X, y),
    px.CompositionalLasso().fit(np.exp(X), y > 0),
    px.PenalizedRegressor(family="student_t", constraints=[px.sets.Affine([1, 1, 0])]).fit(X, y),
    px.TrendFilter().fit(X[:, 0], y),
    px.GraphicalLasso().fit(X),
    px.MatrixCompletion(draws=20, warmup=20).fit(X),
):
    fit.summary()
assert "jax" not in sys.modules
# What was stated before JAX was loaded serves in it afterwards.
penalty = px.penalties.L1([1.0, 2.0])
assert penalty.value([1.0, -1.0]) == 3
"""


class LeftToNuts(Exception):
    pass


@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (px.Lasso(sampler=px.samplers.NUTS()), (X, y)),
        (px.Lasso(smoothing=0.01), (X, y)),
        (px.PenalizedRegressor(constraints=[px.sets.NonNegative()]), (X, y)),
        (px.PenalizedRegressor(penalty=px.penalties.SortedL1()), (X, y)),
        (px.PenalizedRegressor(penalty=px.penalties.L1([0, 1, 1])), (X, y)),
        (px.PenalizedRegressor(penalty=px.penalties.L1([1e-8, 1, 1])), (X, y)),
        (px.Lasso(sigma2_prior=px.Exponential(scale=1e-6)), (X, y)),
        (px.PenalizedRegressor(family="poisson"), (X, np.round(y**2))),
        (px.PenalizedRegressor(family="student_t"), (X, X[:, 0] + 1e-9 * y)),
        (px.Lasso(), (RNG.normal(size=(2000, 800)), RNG.normal(size=2000))),
        (
            px.Lasso(alpha_prior=px.InverseGamma(shape=14, scale=1)),
            (ORTHOGONAL, ORTHOGONAL.sum(axis=1) + RNG.normal(size=80)),
        ),
        (px.TrendFilter(shape="convex"), (X[:, 0], y)),
        (px.GraphicalLasso(), (TWINS,)),
        (px.GraphicalLasso(alpha_prior=px.Normal(loc=0.3, scale=0.01)), (X,)),
    ],
    ids=str.split(
        "sampler smoothing signs sorted free uneven tail counts exact large modes shape twins wall"
    ),
)
def test_what_is_left_to_nuts(estimator, data, monkeypatch):
    def refuse(*arguments):
        raise LeftToNuts

    monkeypatch.setattr(sample, "draw", refuse)
    with pytest.raises(LeftToNuts):
        estimator.fit(*data)


def test_the_statistics_of_nuts_have_neutral_values():
    post = px.Lasso(random_state=0).fit(X, y).posterior_
    stats = post.sample_stats
    assert post.to_datatree()["posterior"].attrs["sampler"] == "Gibbs"
    assert 0.9 < stats["acceptance_rate"].mean() <= 1
    assert np.ptp(stats["n_steps"]) == 0 < stats["n_steps"].min()
    np.testing.assert_array_equal(stats["energy"], -stats["lp"])
    for name in ("diverging", "reached_max_treedepth", "step_size", "tree_depth"):
        assert not stats[name].any()


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_other_shapes_and_priors_compile_nothing():
    def fit_all(rows, columns, **options):
        table = np.asfortranarray(np.random.default_rng(0).normal(size=(rows, columns)))
        response, options = table[:, 0] + np.arange(rows) % 3, options | {"draws": 10}
        px.GroupLasso(groups=np.arange(columns) // 2, **options).fit(table, response)
        px.ConstrainedLasso(**options).fit(table, response)
        px.PenalizedClassifier(**options).fit(table, response > 1)
        px.TrendFilter(order=columns % 3, **options).fit(table[:, 1], response)
        px.GraphicalLasso(**options).fit(table[:, : columns % 7])
        px.MatrixCompletion(draws=10, warmup=10, max_rank=columns).fit(table)

    fit_all(30, 4)
    with event.install_recorder("numba:compile") as recorded:
        fit_all(12, 17, alpha_prior=px.Gamma(shape=3, scale=2), standardize=False)
        fit_all(50, 2, normalize_prior=False)
    assert not recorded.buffer


def test_gibbs_fits_do_not_import_jax():
    result = subprocess.run([sys.executable, "-c", NO_JAX], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.long
def test_a_read_only_install_compiles_once_and_says_so(tmp_path):
    """Even root cannot write to a __pycache__ that is a file."""
    package = tmp_path / "site" / "proxmcmc"
    shutil.copytree(Path(px.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "file").touch()

    def run(cache):
        own = {
            "PYTHONPATH": str(package.parent),
            "XDG_CACHE_HOME": str(cache),
            "NUMBA_CACHE_DIR": "",
        }
        command = [sys.executable, "-X", "importtime", "-m", "proxmcmc", "lasso"]
        command += [tmp_path / "data.csv", "--response=y", "--seed=0"]
        return subprocess.run(
            command, env=os.environ | own, capture_output=True, encoding="utf-8", check=True
        )

    first, second, homeless = run(tmp_path), run(tmp_path), run(tmp_path / "file")
    assert first.stdout == second.stdout == homeless.stdout
    assert first.stderr.count("Compiling") == 1
    assert "Compiling" not in second.stderr
    imported = {line.split("|")[-1].strip() for line in second.stderr.splitlines()}
    assert "numba" in imported
    assert not imported & {"jax", "sklearn", "scipy.stats", "matplotlib"}


def test_a_full_disk_does_not_stop_a_kernel(tmp_path):
    (tmp_path / "own.py").write_text(
        "import resource, signal\n"
        "from proxmcmc.gibbs.compiling import kernel\n"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
        "print(kernel(lambda x: x + 1)(1))\n"
    )
    result = subprocess.run([sys.executable, "-B", tmp_path / "own.py"], capture_output=True)
    assert result.stdout.split() == [b"2"], result.stderr


@pytest.mark.long
def test_a_long_trend_is_thinned_to_fit_and_finds_its_curve(monkeypatch):
    monkeypatch.setattr(settings, "_MOST_BYTES", 1e8)
    rng = np.random.default_rng(0)
    x = np.sort(rng.uniform(size=6000))
    fit = px.TrendFilter(order=2, random_state=0).fit(x, rng.normal(np.sin(9 * x), 0.1))
    assert fit.posterior_["trend"].shape == (4, 500, 6000)
    lower, upper = fit.trend_interval().T
    assert np.mean((lower < np.sin(9 * x)) & (np.sin(9 * x) < upper)) > 0.85
    assert np.median(upper - lower) < 0.04


def test_mauna_loa_converges():
    data = public_data("as-saved/co2_mm_mlo.csv", comment="#")
    with pytest.warns(px.ModelWarning, match="give their --period"):
        fit = px.TrendFilter(random_state=0).fit(data["decimal date"], data["average"])
    assert np.abs(fit.trend_ - data["average"]).max() < 1
