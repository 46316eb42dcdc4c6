"""How a run behaves: seeds, compilation, warnings, progress and interruption."""

import io
import sys
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import proxmcmc as px
from problems import l1_prior, normal_model, regression_model, small_regression
from proxmcmc.running import runner
from proxmcmc.sampling import chain

MODEL = regression_model(*small_regression(), l1_prior())


def test_a_seed_fixes_the_draws_however_the_run_is_cut_up(monkeypatch):
    first = px.sample(MODEL, seed=0)
    monkeypatch.setattr(chain, "_CHUNK_SECONDS", 1e-3)
    monkeypatch.setattr(runner, "available_cores", lambda: 1)
    monkeypatch.setattr(runner, "_LOCAL_SECONDS", 1e-3)
    np.testing.assert_array_equal(px.sample(MODEL, seed=first.seed)["beta"], first["beta"])
    assert not np.array_equal(px.sample(MODEL, seed=first.seed + 1)["beta"], first["beta"])
    assert not np.array_equal(first["beta"][0], first["beta"][1])


def test_a_second_fit_of_the_same_shapes_compiles_nothing(compilations):
    def fit(seed, **options):
        rng = np.random.default_rng(seed)
        plane = px.Constraint("beta", px.sets.Affine(rng.normal(size=6), seed))
        # normal_model makes a new lambda each time.
        model = normal_model(3 + rng.normal(size=6), l1_prior(shape=2 + seed, scale=20), plane)
        px.sample(model, seed=seed, smoothing=1e-3 / (1 + seed), **options)

    fit(0)
    assert compilations
    compilations.clear()
    fit(1, draws=2500, warmup=300, chains=3)
    assert not compilations


def test_a_likelihood_that_reads_a_changed_variable_is_not_stale():
    def likelihood(p, _):
        return -jnp.sum((p["x"] - centre) ** 2) / 2

    model = px.Model({"x": px.Real(2)}, likelihood)
    for centre in (np.zeros(2), np.full(2, 50.0)):
        np.testing.assert_allclose(
            px.sample(model, seed=0)["x"].mean(axis=(0, 1)), centre, atol=0.2
        )


def test_draws_are_float64_and_jax_stays_float32():
    post = px.sample(MODEL, seed=0)
    assert type(post["beta"]) is np.ndarray
    assert post["beta"].dtype == np.float64
    assert not jax.config.jax_enable_x64
    assert jnp.ones(1).dtype == jnp.float32


def test_init_reaches_a_support_that_the_default_start_misses():
    model = px.Model({"x": px.Real()}, lambda p, _: 400 * jnp.log(p["x"] - 5) - 40 * p["x"])
    assert px.sample(model, seed=0, init={"x": 6})["x"].mean() == pytest.approx(15.025, abs=0.1)


def test_too_few_draws_warn_with_a_remedy():
    with pytest.warns(px.ConvergenceWarning, match="ESS.*below 400.*Raise draws to about") as seen:
        px.sample(MODEL, draws=50, seed=0)
    assert seen[0].filename == __file__


def test_divergences_warn_with_a_remedy():
    def cliff(p, _):
        return jnp.where(p["x"] < 1, -(p["x"] ** 2) / 2, -jnp.inf)

    with pytest.warns(px.ConvergenceWarning, match="divergence.*target_accept"):
        px.sample(px.Model({"x": px.Real()}, cliff), seed=0)


def test_an_improper_posterior_warns():
    model = px.Model({"x": px.Real(2)}, lambda p, _: -(p["x"][0] ** 2))
    with pytest.warns(px.ConvergenceWarning, match=r"R-hat.*x\[1\].*improper"):
        px.sample(model, draws=200, seed=0)


def test_auto_draws_continue_the_same_chains_until_they_suffice():
    slow = {"sampler": px.samplers.NUTS(max_tree_depth=1), "seed": 0}
    with pytest.warns(px.ConvergenceWarning):
        short = px.sample(MODEL, draws=1000, **slow)
    long = px.sample(MODEL, **slow)
    assert long["beta"].shape[1] > 1000
    np.testing.assert_array_equal(long["beta"][:, :1000], short["beta"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"draws": 0}, "draws must be a whole number"),
        ({"chains": 2.5}, "chains must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"smoothing": -1}, "smoothing must be"),
        ({"smoothing": "exact"}, "smoothing must be"),
        ({"smoothing": 0, "reparameterize": False}, "must be positive"),
        ({"sampler": "nuts"}, "sampler must be"),
        ({"init": {"sigma": 1}}, "Did you mean 'sigma2'"),
        ({"init": {"sigma2": -1}}, "must be positive"),
        ({"init": {"beta": [1, 2]}}, "has shape"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(px.InputError, match=cause):
        px.sample(MODEL, **options)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [(Terminal, True, True), (Terminal, False, False), (io.StringIO, True, False)],
)
def test_progress_shows_on_a_terminal_only(monkeypatch, capsys, stream, progress, shown):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream())
    px.sample(MODEL, seed=0, progress=progress)
    assert ("Sampling" in sys.stderr.getvalue()) if shown else not sys.stderr.getvalue()
    assert not capsys.readouterr().out


def test_progress_shows_in_a_notebook(monkeypatch):
    import IPython.display

    shown = []
    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr(IPython.display.ProgressBar, "display", lambda bar: None)
    monkeypatch.setattr(IPython.display.ProgressBar, "update", lambda b: shown.append(b.progress))
    px.sample(MODEL, draws=1000, seed=0)
    assert shown[-1] == 4 * 1500
