import numpy as np
import pandas as pd
import pytest

import proxmcmc as px


def simulate(n, m, rank, noise=0.3):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(n, rank)) @ rng.normal(size=(rank, m))
    missing = rng.uniform(size=truth.shape) < 0.2
    return truth, np.where(missing, np.nan, truth + rng.normal(0, noise, truth.shape)), missing


def test_rank_noise_and_coverage_with_mixed_units_and_an_empty_row():
    truth, Y, missing = simulate(40, 12, 2)
    units = np.geomspace(1e-3, 1e3, 12)
    Y[5] = np.nan
    fit = px.MatrixCompletion(chains=2, random_state=0).fit(
        pd.DataFrame((Y + 5) * units).add_prefix("c")
    )
    post, ends = fit.posterior_, fit.matrix_interval() / units[:, None] - 5
    # With 12 columns a weak third factor is nearly as probable as none, so the median is on edge.
    ranks = post.sample_stats["rank"].ravel()
    assert ranks.min() == np.bincount(ranks).argmax() == 2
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


def test_a_square_table_converges_and_shows_its_rank():
    fit = px.MatrixCompletion(draws=1000, random_state=0).fit(simulate(40, 40, 3)[1])
    assert fit.rank_ == 3


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_a_binding_cap_warns():
    with pytest.warns(UserWarning, match="reached max_rank=2"):
        px.MatrixCompletion(max_rank=2, draws=50, warmup=50, random_state=0).fit(
            simulate(30, 20, 4)[1]
        )


def test_arguments_of_the_other_methods_are_refused():
    with pytest.raises(px.InputError, match="smoothing applies to method='nuclear'"):
        px.MatrixCompletion(smoothing=0.01).fit(np.eye(3))
