import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import oracles
import proxmcmc as px
from proxmcmc.analyses import regression
from proxmcmc.tables import condensing

rng = np.random.default_rng(0)
X = rng.normal(size=(300, 3)) @ [[1, 1, 0], [0, 1, 0], [0, 0, 50]] + [0, 1e4, -7]
y = X @ [1, 0, 0.01] + rng.normal(size=300)


def joined(fit):
    return np.dstack([draws for draws in fit.posterior_.values() if draws.any()])


def test_the_condensed_rows_keep_the_moments():
    rows = np.column_stack([rng.normal(1e8, 1, (400_000, 2)), np.full(400_000, 0.1)])
    table = condensing.condense(rows[:, :-1], rows[:, -1]).table()
    assert len(table) == 4
    assert np.all(table[:, -1] == 0.1)
    np.testing.assert_allclose(table.mean(axis=0), rows.mean(axis=0), rtol=1e-11)
    np.testing.assert_allclose(np.cov(table.T, bias=True), np.cov(rows.T, bias=True), atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"fit_intercept": False, "unpenalized": [1]}])
def test_condensing_leaves_the_posterior_as_it_is(options, monkeypatch):
    whole = px.PenalizedRegressor(random_state=0, **options).fit(X, y, offset=X[:, 0])
    monkeypatch.setattr(regression, "MOST_ROWS_KEPT", 10)
    condensed = px.PenalizedRegressor(random_state=1, **options).fit(X, y, offset=X[:, 0])
    assert condensed.posterior_._result.observed is None
    oracles.assert_chains_agree(joined(condensed), joined(whole))


@pytest.mark.parametrize("as_frame", [False, True])
def test_dask_is_read_in_one_pass(as_frame):
    reads, table = [], pd.DataFrame(X, columns=list("abc")).assign(y=y)

    def read(start):
        reads.append(start)
        block = table[start : start + 20]
        return block if as_frame else block.to_numpy()

    blocks = [dask.delayed(read)(start) for start in range(0, 320, 20)]  # the last is empty
    if as_frame:
        lazy = dd.from_delayed(blocks, meta=table[:0])
        data = lazy[list("abc")], lazy["y"]
    else:
        lazy = da.concatenate([da.from_delayed(block, (20, 4), float) for block in blocks[:-1]])
        data = lazy[:, :3].rechunk({1: 2}), lazy[:, 3]
    fit = px.Lasso(random_state=0).fit(*data)
    assert len(reads) == len(set(reads)) >= 15
    assert fit.summary().index[0] == ("a" if as_frame else "x0")
    oracles.assert_chains_agree(joined(fit), joined(px.Lasso(random_state=1).fit(X, y)))


def test_what_dask_cannot_do_is_refused():
    lazy, response = da.from_array(X, 100), da.from_array(y, 70)
    text = dd.from_pandas(pd.DataFrame({"a": ["u", "v"], "y": [1, 2]}))
    for estimator, data, cause in [
        (px.PenalizedClassifier(), (lazy, response > 0), "Only family='gaussian'"),
        (px.Lasso(), (lazy, y), "y must be one too"),
        (px.Lasso(), (lazy, response[1:]), "different lengths"),
        (px.Lasso(), (da.where(lazy > 1e3, np.nan, lazy), response), "missing .* in 'x1'"),
        (px.Lasso(), (text[["a"]], text["y"]), "these columns do not: 'a'"),
    ]:
        with pytest.raises(px.InputError, match=cause):
            estimator.fit(*data)
