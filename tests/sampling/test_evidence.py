"""What casts doubt on a run, or is left out of its result, stays on record."""

import jax.numpy as jnp
import numpy as np
import pytest

import proxmcmc as px
from proxmcmc.model.likelihoods import function
from proxmcmc.posterior.run import Restart, Run

FUNNEL = px.Model(
    {"v": px.Real(), "x": px.Real(3)},
    lambda p, data: -((p["v"] / 1.5) ** 2 + 3 * p["v"] + p["x"] @ p["x"] * jnp.exp(-p["v"])) / 2,
)


def test_a_restart_is_shown_saved_and_resumed(tmp_path):
    with pytest.warns(px.ConvergenceWarning):
        first = px.sample(FUNNEL, draws=1000, seed=0, sampler=px.samplers.NUTS())
    diverged = first.sample_stats["diverging"].sum()
    for _ in range(2):  # the second finds the checkpoint
        with pytest.warns(px.ConvergenceWarning, match="divergence"):
            posterior = px.sample(FUNNEL, draws=1000, seed=0, checkpoint=tmp_path / "run")
        posterior.save(tmp_path / "fit.nc", overwrite=True)
        loaded = px.load(tmp_path / "fit.nc")
        assert f"smaller steps, since {diverged} of 4,000 draws diverged" in repr(loaded)
        assert loaded.to_datatree()["posterior"].attrs["divergences_before_restarts"] == diverged


@pytest.mark.parametrize(
    ("diverged", "smoothing", "doubted"), [(15, {}, True), (1, {}, False), (15, {"ball": 1}, False)]
)
def test_a_clean_second_run_excuses_only_the_odd_divergence_or_a_wall(diverged, smoothing, doubted):
    stats, restarts = {"diverging": np.zeros((4, 1000), bool)}, (Restart(4000, diverged),)
    run = Run(stats, smoothing, {}, "NUTS", False, 0, 500, 1.0, restarts=restarts)
    assert ["a tail may be too light" in doubt for doubt in run.doubts()] == [True] * doubted


def test_terms_that_are_too_many_to_keep_are_missed_aloud(monkeypatch, tmp_path):
    monkeypatch.setattr(function, "_MOST_TERMS", 10_000)
    model = px.Model({"m": px.Real()}, lambda p, y: -((y - p["m"]) ** 2) / 2, np.arange(5.0))
    px.sample(model, seed=0).save(tmp_path / "fit.nc")
    posterior = px.load(tmp_path / "fit.nc")
    assert "5 terms for each of 4,000 draws are too many" in repr(posterior)
    with pytest.warns(UserWarning, match="no log_likelihood group"):
        assert "log_likelihood" not in posterior.to_datatree()
