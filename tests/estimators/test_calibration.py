"""Simulation-based calibration, in a quick form. benchmarks/calibration.py is the long one."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import proxmcmc as px

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))
pytestmark = pytest.mark.filterwarnings("ignore:.*fits were doubtful")


@pytest.mark.parametrize("name", STUDY["FROM_THE_PRIOR"])
def test_ranks_are_uniform_when_the_truth_comes_from_the_prior(name):
    estimator, simulate = STUDY["FROM_THE_PRIOR"][name]
    quick = estimator.set_params(chains=1, draws=300, warmup=150)
    table = px.calibrate(quick, simulate, 60, level=0.8, seed=0)
    assert table["rank_p_value"].min() > 1e-3
    assert np.all(np.abs(table["coverage"] - 0.8) < 4 * np.sqrt(0.8 * 0.2 / 60))


def test_a_wrong_prior_is_noticed_and_nothing_compiles_twice(compilations):
    estimator, simulate = STUDY["FROM_THE_PRIOR"]["lasso"]
    wrong = px.Lasso(
        **estimator.get_params() | {"sigma2_prior": px.InverseGamma(shape=200, scale=2)}
    )
    wrong.set_params(smoothing=0, chains=1, draws=300, warmup=150)
    px.calibrate(wrong, simulate, 2, seed=0)
    compilations.clear()
    table = px.calibrate(wrong, simulate, 20, seed=0)
    assert not compilations
    assert table.loc["sigma2", "coverage"] < 0.2
    assert table.loc["sigma2", "rank_p_value"] < 1e-6
    assert list(table) == ["coverage", "coverage_se", "width", "width_se", "rank_p_value"]


def test_a_truth_of_the_wrong_shape_is_refused():
    def simulate(rng):
        return rng.normal(size=(25, 3)), rng.normal(size=25), np.zeros(2)

    with pytest.raises(px.InputError, match=r"has shape \(2,\), not \(3,\)"):
        px.calibrate(px.Lasso(), simulate, 2, seed=0)
