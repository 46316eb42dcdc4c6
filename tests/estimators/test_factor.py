import numpy as np
import pandas as pd
import pytest
from scipy import stats

import oracles
import proxmcmc as px
from proxmcmc.gibbs.factors.state import Cells, FactorState


def simulate(n, m, rank, noise=0.3):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(n, rank)) @ rng.normal(size=(rank, m))
    missing = rng.uniform(size=truth.shape) < 0.2
    return truth, np.where(missing, np.nan, truth + rng.normal(0, noise, truth.shape)), missing


def test_the_sweep_preserves_the_joint_distribution():
    """Geweke's test: alternating sweeps with fresh data must leave the prior as it is."""
    rng = np.random.default_rng(0)
    cells = Cells(np.array([[1.0, 9], [2, np.nan], [0, 3], [np.nan, 5]]), 1.0)
    state, seen = FactorState(cells, 1, rng), []
    for _ in range(10_000):
        values, _ = state.record()
        mean = (values["left"] @ values["right"].T)[cells.rows, cells.columns]
        y = rng.normal(mean, np.sqrt(values["sigma2"])[cells.columns])
        cells.values = (y - cells.centre) / cells.spreads[cells.columns]
        state.sweep()
        own = (state.log_noise - state.predictors @ state.slopes) / state.omega
        standard = [
            state.U[0, 1],
            *state.V[0],
            state.scales[0] / cells.reach,
            own[0],
            state.slopes[1] - 0.5,
        ]
        seen.append([*np.abs(standard), state.omega, state.scales[1] ** 2, state.scales[1] != 0])
    seen = np.array(seen)[None, 500:]
    oracles.assert_same_distribution(
        seen[..., :7], stats.halfnorm.rvs(size=(100_000, 7), random_state=0)
    )
    oracles.assert_mean(seen[..., 7:], [0.5, 0.5])


def test_rank_noise_and_coverage_with_mixed_units_and_an_empty_row():
    truth, Y, missing = simulate(40, 12, 2)
    units = np.geomspace(1e-3, 1e3, 12)
    Y[5] = np.nan
    fit = px.MatrixCompletion(chains=2, random_state=0).fit(
        pd.DataFrame((Y + 5) * units).add_prefix("c")
    )
    post, ends = fit.posterior_, fit.matrix_interval() / units[:, None] - 5
    assert fit.rank_ == 2
    assert np.sqrt(np.median(post["sigma2"] / units**2)) == pytest.approx(0.3, rel=0.2)
    assert np.mean(((ends[..., 0] < truth) & (truth < ends[..., 1]))[missing]) > 0.85
    widths = np.diff(ends)[..., 0].mean(axis=1)
    assert widths[5] > 3 * np.median(widths)

    np.testing.assert_allclose(fit.matrix_, post["matrix"].mean(axis=(0, 1)))
    np.testing.assert_allclose(
        fit.matrix_interval()[..., 0], np.quantile(post["matrix"], 0.025, (0, 1))
    )
    assert fit.summary().loc["matrix[1, c2]", "mean"] == pytest.approx(fit.matrix_[1, 2])
    assert post.to_datatree()["posterior"]["matrix"].shape[2:] == (40, 12)


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_a_binding_cap_warns():
    with pytest.warns(UserWarning, match="reached max_rank=2"):
        px.MatrixCompletion(max_rank=2, draws=50, warmup=50, random_state=0).fit(
            simulate(30, 20, 4)[1]
        )


def test_arguments_of_the_other_methods_are_refused():
    with pytest.raises(px.InputError, match="smoothing applies to method='nuclear'"):
        px.MatrixCompletion(smoothing=0.01).fit(np.eye(3))
