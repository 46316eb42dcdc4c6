import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proxmcmc as px
from proxmcmc.gibbs.factors import pilot
from proxmcmc.gibbs.factors.model import first_state, in_users_units, observed_cells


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


def two_blocks():
    """Each would take a factor. The first has fewer columns, and so draws fewer random starts, but
    far less noise."""
    rng = np.random.default_rng(0)
    signal = np.repeat(rng.normal(size=(200, 2)), [10, 14], axis=1)
    table = signal + rng.normal(size=signal.shape) * np.repeat([0.1, 0.5], [10, 14])
    return np.where(rng.random(table.shape) < 0.1, np.nan, table)


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_with_too_few_factors_every_chain_finds_the_best_mode():
    model = px.MatrixCompletion(max_rank=1, chains=8, draws=20, warmup=20, random_state=0)
    with pytest.warns(UserWarning, match="reached max_rank=1"):
        noise = np.sqrt(model.fit(two_blocks()).posterior_["sigma2"])
    np.testing.assert_allclose(noise[..., :10].mean(axis=(1, 2)), 0.1, rtol=0.1)


def test_the_scouts_likelihood_is_that_of_normal_rows():
    table, rng = two_blocks()[:6], np.random.default_rng(0)
    cells = observed_cells(table, 1.0)
    gaps = []
    for _ in range(2):
        state = first_state(cells, 6, 3, rng)
        state = state._replace(log_noise=rng.normal(size=24), level=rng.normal(size=1))
        found = in_users_units(cells, state)
        mean, loadings = found["right"][:, 0], found["right"][:, 1:]
        covariance = loadings @ loadings.T + np.diag(found["sigma2"])
        expected = sum(
            stats.multivariate_normal(mean[seen], covariance[seen][:, seen]).logpdf(row[seen])
            for row, seen in zip(table, ~np.isnan(table), strict=True)
        )
        gaps.append(pilot.log_likelihood(cells, state) - expected)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-8)
