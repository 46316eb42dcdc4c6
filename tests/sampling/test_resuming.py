"""Interrupts and checkpoints, in the library. tests/cli/test_signals.py sends real signals."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import proxmcmc as px
from problems import l1_prior, regression_model, small_regression
from proxmcmc.gibbs import chain as gibbs_chain
from proxmcmc.running import runner
from proxmcmc.sampling import chain

X, y = small_regression()
MODEL = regression_model(X, y, l1_prior())


@pytest.fixture
def interrupt_at(monkeypatch):
    """Makes the next run stop as by Ctrl-C, once a chain has passed the given iteration."""
    collect = runner.Runner._collect
    monkeypatch.setattr(runner, "_LOCAL_SECONDS", 1e-3)
    monkeypatch.setattr(chain, "_CHUNK_SECONDS", 1e-3)
    monkeypatch.setattr(gibbs_chain, "_CHUNK_SECONDS", 1e-4)

    def arm(iteration):
        def interrupting(self, index, advanced, trace):
            collect(self, index, advanced, trace)
            if advanced.iteration > iteration:
                monkeypatch.setattr(runner.Runner, "_collect", collect)
                raise KeyboardInterrupt

        monkeypatch.setattr(runner.Runner, "_collect", interrupting)

    return arm


def test_interrupted_runs_keep_their_draws_and_resume_to_the_same(interrupt_at, tmp_path):
    interrupt_at(200)
    with pytest.raises(KeyboardInterrupt):  # in warm-up there is nothing to return
        px.sample(MODEL, seed=0, checkpoint=tmp_path)
    interrupt_at(1000)
    with pytest.warns(px.ConvergenceWarning, match="interrupted"):
        partial = px.sample(MODEL, checkpoint=tmp_path)
    resumed = px.sample(MODEL, checkpoint=tmp_path)
    whole = px.sample(MODEL, seed=partial.seed)
    assert partial.partial
    assert not resumed.partial
    count = partial["beta"].shape[1]
    assert 0 < count < 1000
    assert any(np.array_equal(partial["beta"][0], own[:count]) for own in whole["beta"])
    np.testing.assert_equal(dict(resumed), dict(whole))
    np.testing.assert_equal(resumed.sample_stats, whole.sample_stats)


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (px.ConstrainedLasso(), (X, y)),
        (px.PenalizedClassifier(), (X, y > 0)),
        (px.PenalizedRegressor(family="student_t"), (X, y)),
        (px.TrendFilter(), (X[:, 0], y)),
        (px.GraphicalLasso(), (X,)),
        (px.Lasso(select=True), (X, y)),
        (px.CompositionalLasso(select=True), (np.exp(X), y > 0)),
        (px.TrendFilter(select=True), (X[:, 0], y)),
    ],
    ids=["constrained", "logistic", "student", "trend", "graph", "zeros", "parts", "changes"],
)
def test_gibbs_chains_resume_to_the_same_draws(estimator, data, request, tmp_path):
    fit = estimator.set_params(draws=2000, chains=2, random_state=0)
    whole = fit.fit(*data).posterior_
    request.getfixturevalue("interrupt_at")(1000)
    assert fit.set_params(checkpoint=tmp_path).fit(*data).posterior_.partial
    resumed = fit.fit(*data).posterior_
    assert "Gibbs" in repr(resumed)
    np.testing.assert_equal(dict(resumed), dict(whole))
    np.testing.assert_equal(resumed.sample_stats, whole.sample_stats)
    with pytest.raises(px.InputError, match="other data"):
        fit.fit(data[0][::-1] ** 2, *data[1:])


def test_slow_chains_with_exact_zeros_start_again_and_resume_there(monkeypatch, tmp_path):
    monkeypatch.setattr("proxmcmc.posterior.diagnostics.SMALLEST_ESS", 2500)
    monkeypatch.setattr("proxmcmc.gibbs.selection.pilot._CHEAP_SECONDS", ())
    monkeypatch.setattr("proxmcmc.running.convergence._MOST_DRAWS", 1000)
    fit = px.Lasso(select=True, random_state=0, draws=1000)
    with pytest.warns(px.ConvergenceWarning):
        first = fit.fit(X, y).posterior_
    again = fit.set_params(draws="auto", checkpoint=tmp_path).fit(X, y).posterior_
    assert again.sample_stats["n_steps"].min() >= 16 * first.sample_stats["n_steps"].max()
    np.testing.assert_equal(dict(fit.fit(X, y).posterior_), dict(again))


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_the_factor_model_resumes(interrupt_at, tmp_path):
    fit = px.MatrixCompletion(draws=40, warmup=30, chains=2, standardize=False, random_state=0)
    whole = fit.fit(X).matrix_
    interrupt_at(45)
    assert fit.set_params(checkpoint=tmp_path).fit(X).posterior_.partial
    np.testing.assert_array_equal(fit.fit(X).matrix_, whole)


def test_a_checkpoint_serves_more_draws_and_no_other_run(tmp_path):
    first = px.sample(MODEL, seed=0, checkpoint=tmp_path)
    longer = px.sample(MODEL, draws=1500, checkpoint=tmp_path)
    np.testing.assert_array_equal(longer["beta"][:, :1000], first["beta"])
    for model, options, cause in [
        (regression_model(X, y + 1e-9, l1_prior()), {}, "other data"),
        (MODEL, {"seed": 1}, "another seed"),
        (MODEL, {"chains": 2}, "other settings"),
        (MODEL, {"sampler": px.samplers.NUTS(target_accept=0.9)}, "other settings"),
    ]:
        with pytest.raises(px.InputError, match=cause):
            px.sample(model, checkpoint=tmp_path, **options)
    for name in (next(tmp_path.glob("draws-*")).name, "state.npz"):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:500])
        with pytest.raises(px.InputError, match=f"damaged \\({name}"):
            px.sample(MODEL, checkpoint=tmp_path)


def test_a_failing_executor_loses_no_draws(monkeypatch):
    leg = runner._leg

    def failing(own, *arguments):
        if own.iteration > 600:
            raise ConnectionError("gone")
        return leg(own, *arguments)

    monkeypatch.setattr(runner, "_REMOTE_SECONDS", 1e-3)
    monkeypatch.setattr(chain, "_CHUNK_SECONDS", 1e-3)
    monkeypatch.setattr(runner, "_leg", failing)
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="gone|interrupted"):
        assert px.sample(MODEL, seed=0, executor=pool).partial


def test_a_full_disk_does_not_stop_the_run(tmp_path, monkeypatch):
    syncs = []

    def full(descriptor):
        syncs.append(descriptor)
        if len(syncs) > 1:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(UserWarning, match="checkpoint cannot be written.*No space"):
        assert px.sample(MODEL, seed=0, checkpoint=tmp_path)["beta"].shape[1] == 1000
    assert not list(tmp_path.iterdir())


def test_a_run_that_cannot_fit_is_refused():
    with pytest.raises(ValueError, match=r"GB of memory.*fewer draws"):
        px.sample(MODEL, draws=10**12)
    with pytest.raises(ValueError, match=r"GB of memory.*fewer draws"):
        px.Lasso(draws=10**12).fit(X, y)
