"""A zero in a composition never outranks an observed share of its part."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import proxmcmc as px
from proxmcmc.tables.compositions import Smallest, log_ratios

rng = np.random.default_rng(0)
COUNTS = np.c_[rng.poisson(rng.uniform(300, 1200, (120, 3))), rng.poisson(0.15, 120)] * 1.0
SHARES = COUNTS / COUNTS.sum(axis=1, keepdims=True)
Y = (COUNTS[:, 3] > 0) + rng.normal(0, 0.3, 120)


@given(arrays(float, (6, 3), elements=st.sampled_from([0, 0, 1, 2, 40, 9000])), st.floats(1, 1e4))
def test_the_order_of_each_part_is_kept(others, first):
    parts, names = np.c_[np.full(6, first), others], list("abcd")
    smallest = Smallest.of(parts[:4], names)  # the last two rows are new
    logs = log_ratios(parts, names, None, np.minimum(smallest.shares, 1) / 2, smallest.zeros)
    shares = np.exp(logs - logs[:, :1]) * first / parts.sum(axis=1, keepdims=True)
    for seen, taken in zip(parts[:4].T > 0, shares[:4].T, strict=True):
        assert taken[~seen].max(initial=0) < taken[seen].min(initial=2)


def test_in_a_new_row_a_small_count_is_no_less_than_a_zero_and_no_more_than_it_must_be():
    new = np.array([[900, least, count] for least in (2, 600) for count in (0, 1, 10, 400)], float)
    logs = log_ratios(new, list("abc"), None, [0.1, 0.001, 0.4], [False, False, True])
    np.testing.assert_allclose(
        900 * np.exp(logs[:, 2] - logs[:, 0]), [1, 1, 10, 400, 300, 300, 300, 400]
    )


@pytest.mark.filterwarnings("ignore::proxmcmc.ModelWarning")  # the truth is not log-linear
@pytest.mark.parametrize("select", [False, True])
def test_a_rare_part_keeps_its_sign_from_counts_proportions_and_dask(select, tmp_path):
    fits = [
        px.CompositionalLasso(select=select, family="gaussian", random_state=0).fit(*data)
        for data in [
            (COUNTS, Y),
            (SHARES, Y),
            (da.from_array(COUNTS, (50, 4)), da.from_array(Y, 50)),
        ]
    ]
    for fit in fits:
        assert fit.coef_interval()[3, 0] > 0.3
        assert fit.predict(COUNTS) == pytest.approx(fits[0].predict(SHARES), abs=0.02)
        without, rare = fit.predict([[1e6, 1e6, 1e6, 0], [1e6, 1e6, 1e6, 1]])
        assert without <= rare + 1e-6


def test_a_pseudocount_that_exceeds_the_data_is_questioned():
    with pytest.warns(px.ModelWarning, match="0.5, is larger than observed values of 'x3'"):
        fit = px.CompositionalLasso(pseudocount=0.5, random_state=0).fit(SHARES, Y)
    assert "reverse an effect's sign" in fit.posterior_.checks[0]
    checks = px.CompositionalLasso(pseudocount=1, random_state=0).fit(
        COUNTS, Y - (COUNTS[:, 3] > 0)
    )
    assert checks.posterior_.checks == []
