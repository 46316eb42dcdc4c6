"""Each kind of container, through every estimator: its labels are used, or it is refused by
cause."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
import xarray as xr
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

import proxmcmc as px

# Equal seeds give equal draws, so short runs show whether the same numbers reached the sampler.
pytestmark = pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
SHORT = {"draws": 20, "warmup": 20, "chains": 1, "random_state": 0}

rng = np.random.default_rng(0)
ROWS, ORDER = [f"s{at}" for at in range(40)], rng.permutation(40)
X = rng.uniform(1, 3, (40, 4))
Y = X @ [2, -2, 0, 0] + rng.normal(0, 0.5, 40)
FRAME, SERIES = pd.DataFrame(X, ROWS, list("abcd")), pd.Series(Y, ROWS)

TABLES = [
    px.Lasso(**SHORT),
    px.Lasso(select=True, **SHORT),
    px.GroupLasso(groups=[0, 0, 1, 1], **SHORT),
    px.ConstrainedLasso(**SHORT),
    px.CompositionalLasso(**SHORT),
    px.PenalizedRegressor(family="student_t", **SHORT),
    px.PenalizedClassifier(**SHORT),
]
EVERY = [
    *TABLES,
    px.TrendFilter(**SHORT),
    px.MatrixRegression(penalty=px.penalties.L1(), **SHORT),
    px.GraphicalLasso(**SHORT),
    px.GraphicalLasso(select=True, **SHORT),
    px.MatrixCompletion(**SHORT),
]


def masked(values):
    """With a code for a missing value under the mask."""
    hidden = np.arange(values.size).reshape(values.shape) == 3
    return np.ma.masked_array(np.where(hidden, -9999, values), hidden)


def with_gap(values):
    return masked(1.0 * values).filled(np.nan)


def labelled(values, order=slice(None)):
    return xr.DataArray(values, {"dim_0": ROWS}, [f"dim_{at}" for at in range(values.ndim)])[order]


def frame(values):
    return pd.DataFrame(values, ROWS).add_prefix("c") if values.ndim == 2 else labelled(values)


def table_of(library):
    def convert(values):
        if values.ndim != 2:
            return values
        return library({f"c{at}": column for at, column in enumerate(values.T)})

    return convert


# For each: what holds X, and what holds y.
CONTAINERS = {
    "lists": (np.ndarray.tolist, np.ndarray.tolist),
    "pandas, shuffled": (frame, lambda y: pd.Series(y, ROWS).iloc[ORDER]),
    "pandas, nullable": (
        lambda x: table_of(pd.DataFrame)(x),
        lambda y: pd.Series(y).convert_dtypes(),
    ),
    "xarray, shuffled": (labelled, lambda y: labelled(y, ORDER)),
    "polars": (table_of(pl.DataFrame), pl.Series),
    "arrow": (table_of(pa.table), pa.array),
    "nothing masked": (np.ma.masked_invalid, np.ma.masked_array),
    "sparse": (lambda x: scipy.sparse.csr_array(x) if x.ndim == 2 else x, np.asarray),
}
GAPS = {
    "masked": masked,
    "list of masked rows": lambda x: list(masked(x)),
    "polars": lambda x: (
        pl.DataFrame(with_gap(x), orient="row").fill_nan(None) if x.ndim == 2 else with_gap(x)
    ),
    "pandas": lambda x: pd.DataFrame(with_gap(x)).convert_dtypes() if x.ndim == 2 else with_gap(x),
}


def data_for(estimator):
    shaped = {px.TrendFilter: X[:, :1], px.MatrixRegression: X.reshape(40, 2, 2)}
    return shaped.get(type(estimator), X), Y > 0 if hasattr(estimator, "predict_proba") else Y


def draws_of(estimator, *data, **named):
    posterior = clone(estimator).fit(*data, **named).posterior_
    return posterior[next(iter(posterior))]


def name(estimator):
    return type(estimator).__name__ + ", select" * getattr(estimator, "select", False)


@pytest.mark.parametrize("estimator", EVERY, ids=name)
def test_every_container_gives_the_fit_of_plain_arrays(estimator):
    x, y = data_for(estimator)
    plain = clone(estimator).fit(x, y)
    for kind, (table, column) in CONTAINERS.items():
        if kind == "sparse" and isinstance(estimator, px.MatrixCompletion):
            with pytest.raises(px.InputError, match="zeros or gaps"):
                clone(estimator).fit(table(x))
            continue
        fit = clone(estimator).fit(table(x), column(y))
        first = next(iter(fit.posterior_))
        kept_sparse = kind == "sparse" and getattr(estimator, "select", False)  # sums in its order
        np.testing.assert_allclose(
            fit.posterior_[first], plain.posterior_[first], 1e-12 * kept_sparse, err_msg=kind
        )
        if hasattr(fit, "predict"):
            assert fit.score(table(x), column(y)) == pytest.approx(plain.score(x, y)), kind


@pytest.mark.filterwarnings("ignore:X has feature names")
@pytest.mark.parametrize("estimator", EVERY, ids=name)
def test_every_kind_of_gap_is_a_nan(estimator):
    x, y = data_for(estimator)
    if isinstance(estimator, px.MatrixCompletion):
        for gap in GAPS.values():
            np.testing.assert_array_equal(
                draws_of(estimator, gap(x)), draws_of(estimator, with_gap(x))
            )
        return
    fit = clone(estimator).fit(x, y)
    calls = [lambda gap=gap: clone(estimator).fit(gap(x), y) for gap in GAPS.values()]
    if hasattr(fit, "predict"):
        calls += [lambda gap=gap: fit.predict(gap(x)) for gap in GAPS.values()]
        calls += [lambda: clone(estimator).fit(x, masked(y)), lambda: fit.score(x, masked(y))]
    for call in calls:
        with pytest.raises(ValueError, match="NaN"):
            call()


@pytest.mark.parametrize("estimator", TABLES, ids=name)
def test_offsets_weights_and_columns_go_by_their_labels(estimator):
    y, shift = pd.Series(data_for(estimator)[1], ROWS), FRAME["c"] / 3
    numbered = FRAME.set_axis([30, 10, 20, 0], axis=1)
    fit = clone(estimator).fit(numbered, y, offset=shift.iloc[ORDER])
    plain = clone(estimator).fit(X, y.to_numpy(), offset=shift.to_numpy())
    np.testing.assert_array_equal(fit.coef_, plain.coef_)
    given = fit.score(numbered[[0, 10, 20, 30]], y[::-1], shift[::-1], offset=shift.iloc[ORDER])
    expected = plain.score(X, y.to_numpy(), shift.to_numpy(), offset=shift.to_numpy())
    assert given == pytest.approx(expected)
    with pytest.raises(px.InputError, match="has the columns '40', but the fit had '0'"):
        fit.predict(numbered.rename(columns={0: 40}), offset=0)
    with pytest.raises(px.InputError, match="offset contains NaN"):
        fit.predict(numbered, offset=masked(Y))


def test_covariates_beside_matrices_go_by_their_labels():
    estimator, stack = EVERY[len(TABLES) + 1], labelled(X.reshape(40, 2, 2))
    Z = pd.DataFrame({"z": np.sin(np.arange(40))}, ROWS)
    expected = draws_of(estimator, stack, SERIES, Z=Z)
    np.testing.assert_array_equal(draws_of(estimator, stack, SERIES, Z=Z[::-1]), expected)
    with pytest.raises(px.InputError, match="y and Z have the same index in different orders"):
        draws_of(estimator, stack.values, SERIES, Z=Z[::-1])


def test_an_index_that_may_be_no_label_is_questioned():
    lasso, shuffled = TABLES[0], pd.Series(Y).iloc[ORDER]
    with pytest.raises(px.InputError, match=r"agree better by label.*y\.loc\[X\.index\]"):
        draws_of(lasso, pd.DataFrame(X), shuffled)
    with pytest.warns(UserWarning, match="paired by position"):  # as after a scaler
        found = draws_of(lasso, pd.DataFrame(X[ORDER]), shuffled)
    np.testing.assert_array_equal(found, draws_of(lasso, X[ORDER], Y[ORDER]))
    with pytest.warns(UserWarning, match="row 0 is 's0' in X and 's1' in y"):  # a lag
        draws_of(lasso, FRAME[:-1], SERIES[1:])
    with pytest.raises(px.InputError, match="repeats labels"):
        draws_of(lasso, FRAME.set_axis(list("uv") * 20), SERIES.set_axis(list("vu") * 20))
    expected = draws_of(lasso, X, Y)
    np.testing.assert_array_equal(draws_of(lasso, FRAME, pd.Series(Y)), expected)
    as_text = pd.Series(Y, map(str, range(100, 140)))[::-1]
    np.testing.assert_array_equal(
        draws_of(lasso, FRAME.set_axis(range(100, 140)), as_text), expected
    )


def test_the_same_labels_in_another_form():
    lasso, days = TABLES[0], pd.date_range("2020-01-01", periods=40)
    pairs = pd.MultiIndex.from_product([list("uvwx"), range(10)], names=["site", "visit"])
    forms = days.strftime("%Y-%m-%d"), days.date, days.to_period(), days.tz_localize("UTC")
    for mine, theirs in [(pairs, pairs.swaplevel()), *((days, form) for form in forms)]:
        found = draws_of(lasso, FRAME.set_axis(mine), SERIES.set_axis(theirs)[::-1])
        np.testing.assert_array_equal(found, draws_of(lasso, X, Y))
    with pytest.warns(UserWarning, match="their indexes differ"):  # each fold has other labels
        cross_val_score(lasso, FRAME, SERIES[::-1], cv=2)


def test_numbers_that_may_be_names_or_positions():
    def fit(columns, **options):
        return draws_of(
            px.PenalizedRegressor(**options, **SHORT), FRAME.set_axis(columns, axis=1), Y
        )

    second = fit(list("abcd"), unpenalized=["b"])
    for columns, chosen in [
        ([2019, 2020, 2021, 2022], 2020),
        ([1, 2, 3, 4], "2"),
        ([0, 1, 2, 3], 1),
        (list("1234"), 1),
        (["a", 7, "c", "d"], 7),
        ([("a", 1), ("a", 2), ("b", 1), ("b", 2)], ("a", 2)),
    ]:
        np.testing.assert_array_equal(fit(columns, unpenalized=[chosen]), second)
    with pytest.raises(px.InputError, match="as text: '2' or '3'"):
        fit([1, 2, 3, 4], unpenalized=[2])
    numbered = FRAME.set_axis([3, 0, 1, 2], axis=1)
    with pytest.raises(px.InputError, match="positions or the names"):
        px.GroupLasso(groups=pd.Series([0, 0, 1, 1])).fit(numbered, Y)
    assert px.ConstrainedLasso(A={0: 1}, **SHORT).fit(numbered, Y).coef_[1] == 0


@pytest.mark.parametrize(
    "options",
    [
        lambda x: {"penalty": px.penalties.L1(x)},
        lambda x: {"penalty": px.penalties.GroupL2(x)},
        lambda x: {"constraints": [px.sets.Affine(x.to_frame().T)]},
        lambda x: {"constraints": [px.sets.Polyhedron(x)]},
        lambda x: {"constraints": [px.sets.Box(upper=x)]},
        lambda x: {"constraints": [px.sets.Ball(center=x)]},
    ],
)
def test_parts_with_labels_in_another_order_are_refused(options):
    given = options(pd.Series([1, 2, 3, 4], list("bacd")))
    with pytest.raises(px.InputError, match="label 'b' at position 0"):
        px.PenalizedRegressor(**given).fit(FRAME, Y)
    (part,) = given.get("constraints") or [given["penalty"]]
    term = px.Penalty("x", part, 1.0) if "penalty" in given else px.Constraint("x", part)
    with pytest.raises(px.InputError, match="label 'b' at position 0"):
        px.Model({"x": px.Real(4, labels=list("abcd"))}, lambda p, data: 0.0, priors=[term])


def test_labels_in_other_arguments():
    A = pd.DataFrame(np.eye(4)[:2], ["first", "second"], list("abcd"))
    with pytest.raises(px.InputError, match="b is used by position"):
        px.ConstrainedLasso(A=A, b=pd.Series({"second": 1, "first": 2})).fit(FRAME, Y)
    with pytest.raises(px.InputError, match=r"data\[1\] is used by position"):
        px.Model({"x": px.Real()}, lambda p, data: 0.0, (FRAME, SERIES[::-1]))
    kept = px.Model({"x": px.Real()}, lambda p, data: 0.0, masked(np.arange(5))).data
    np.testing.assert_array_equal(kept, [0, 1, 2, np.nan, 4])
    graph, S = px.GraphicalLasso(**SHORT), FRAME.cov()
    expected = graph.fit_covariance(S, 40).precision_
    np.testing.assert_array_equal(graph.fit_covariance(S[::-1], 40).precision_, expected)


@pytest.mark.parametrize(
    ("column", "names"),
    [
        (pl.Series(["lo", "hi"] * 20, dtype=pl.Enum(["lo", "mid", "hi"])), ["g[hi]"]),
        (pl.Series(["30", "10", "20", "10"] * 10, dtype=pl.Categorical), ["g[20]", "g[30]"]),
        (pl.Series(["v", "u"] * 20), ["g[v]"]),
    ],
)
def test_categories_in_polars_keep_their_type_and_order(column, names):
    table = pl.DataFrame({"a": X[:, 0], "g": column})
    fit = px.Lasso(**SHORT).fit(table, Y)
    assert list(fit.summary().index[1:-3]) == names
    np.testing.assert_allclose(fit.predict(table[::-1]), fit.predict(table)[::-1])


def test_a_declared_category_that_the_fit_lacks_is_a_typical_level():
    g = pd.Categorical([*"uvw" * 13, "z"])
    table, y = FRAME.assign(g=g), Y + 5 * g.codes
    with pytest.warns(UserWarning, match="No row of the fit had 'z'"):
        assert np.isfinite(cross_val_score(px.Lasso(**SHORT), table, y, cv=2)).all()
    fit, new = (
        px.Lasso(random_state=0).fit(table[:-1], y[:-1]),
        table.iloc[[0] * 4].assign(g=[*"uvwz"]),
    )
    assert len(fit.coef_) == 6
    with pytest.warns(UserWarning, match="No row of the fit had 'z'"):
        means, ends = fit.predict(new), fit.predict_interval(new)
    assert means[3] == pytest.approx(means[:3].mean())
    assert ends[3, 0] < ends[:3, 0].min() < ends[:3, 1].max() < ends[3, 1]
    with pytest.raises(px.InputError, match=r"holds 'y', .* declares them all"):
        fit.predict(new.assign(g="y"))


def test_dask_collections_are_lined_up_or_questioned():
    table = FRAME.reset_index(drop=True).assign(id=ORDER, y=Y)
    left, right = (dd.from_pandas(table[x], npartitions=4) for x in (["id", *"abcd"], ["id", "y"]))
    merged, columns, lasso = left.merge(right, on="id"), list("abcd"), px.Lasso(random_state=0)
    right_answer = pytest.approx(lasso.fit(X, Y).coef_, abs=0.03)
    for safe in (merged, merged.persist(), dd.from_pandas(table, npartitions=4)):
        assert lasso.fit(safe[columns], safe["y"]).coef_ == right_answer
    for apart in [
        (merged[columns].values, merged["y"].values),
        (merged[columns], merged["y"].persist()),
        (merged[columns].persist(), merged["y"].persist()),
    ]:
        with pytest.warns(UserWarning, match="computed apart.*persist that table first"):
            lasso.fit(*apart)
    named = dd.from_pandas(FRAME.assign(y=Y), npartitions=2)
    backwards = named["y"].map_partitions(lambda part: part[::-1])
    assert lasso.fit(named[columns], backwards).coef_ == right_answer
    shifted = named["y"] + named["a"]
    assert lasso.fit(named[columns], shifted, offset=named["a"]).coef_ == right_answer
