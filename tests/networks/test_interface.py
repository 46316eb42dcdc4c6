"""Networks, as they are used."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import integrate, special, stats

import proxmcmc as px
from problems import public_data
from proxmcmc.cli import main
from proxmcmc.gibbs.graphs.slab import log_slab

rng = np.random.default_rng(0)
NOISE = rng.normal(size=(300, 9))
# Two chains of four, and a column alone.
TABLE = pd.DataFrame(
    np.c_[NOISE[:, :4].cumsum(1), NOISE[:, 4:8].cumsum(1), NOISE[:, 8]],
    columns=[*"abcdwxyz", "<i>"],
)
GAPPY = TABLE.mask(rng.random(TABLE.shape) < 0.05)
EDGES = {*zip("abcwxy", "bcdxyz", strict=True)}
SELECT = {"select": True, "random_state": 0}
SHORT = {"draws": 40, "warmup": 20, "chains": 2, "random_state": 0}
short = pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")


@pytest.fixture(scope="module")
def fit():
    return px.GraphicalLasso(**SELECT).fit(TABLE)


def drawn(fit):
    axes = Figure().subplots()
    fit.plot(ax=axes)
    places = {text.get_text(): np.array(text.get_position()) for text in axes.texts}
    return places, axes.collections[0]


def test_every_view_agrees_with_the_dense_draws(fit):
    assert set(fit.selected().index) == EDGES
    assert {pair for (pair,) in fit.credible_sets()} == EDGES
    precision, partial = (fit.posterior_[name] for name in ("precision", "partial_correlation"))
    roots = np.sqrt(np.diagonal(precision, axis1=2, axis2=3))
    np.testing.assert_allclose(
        partial, 2 * np.eye(9) - precision / roots[..., None] / roots[..., None, :]
    )
    np.testing.assert_allclose(fit.prob_nonzero_, np.mean(precision != 0, axis=(0, 1)))
    np.testing.assert_allclose(fit.precision_, precision.mean(axis=(0, 1)), atol=1e-12)
    np.testing.assert_allclose(
        fit.covariance_, np.linalg.inv(precision).mean(axis=(0, 1)), atol=1e-9
    )
    ends = np.moveaxis(np.quantile(partial, [0.05, 0.95], axis=(0, 1)), 0, -1)
    np.testing.assert_allclose(fit.partial_correlation_interval(0.9), ends)
    strength = np.abs(partial).sum(axis=3) - 1
    np.testing.assert_allclose(
        fit.node_strength()["upper"], np.quantile(strength, 0.975, axis=(0, 1)), atol=1e-12
    )
    summary = fit.summary()
    assert len(summary) == 36 + 45 + 2
    assert summary.loc["partial_correlation[b, c]", "sd"] == pytest.approx(
        partial[..., 1, 2].std(ddof=1)
    )
    assert summary.loc[["precision[b, b]", "partial_correlation[b, c]"], "ess_bulk"].min() > 400


@pytest.mark.parametrize("alpha", [0.05, 3.0])
@pytest.mark.parametrize("size", [0, 0.3, -1, 20])
def test_the_slab_is_the_density_of_its_recipe(size, alpha):
    """An edge is ±α·N(1, 0.4²) / root, where root² is exponential."""

    def joint(root):
        return root**2 * np.exp(-(root**2)) * stats.norm.pdf([size * root, -size * root], 1, 0.4)

    density = integrate.quad_vec(joint, 0, 8, points=[0.05, 0.2, 1])[0].sum() / alpha
    assert log_slab(size * alpha, alpha) == pytest.approx(np.log(density), abs=1e-7)


def test_lp_is_the_log_posterior():
    fit = px.GraphicalLasso(standardize=False, expected_nonzero=18, **SELECT).fit(TABLE)

    posterior, scatter, found = fit.posterior_, 300 * np.cov(TABLE.T, bias=True), []
    scale = 0.3 * np.median(299 / np.diag(scatter))
    for theta, alpha in zip(
        posterior["precision"][0, ::97], posterior["alpha"][0, ::97], strict=True
    ):
        edges = theta[np.triu(theta != 0, 1)]
        prior = special.betaln(len(edges) + 2, 38 - len(edges)) - 2 * np.log(alpha) - scale / alpha
        prior += sum(log_slab(x, alpha) for x in edges) - 2 * np.log(2 + np.diag(theta)).sum()
        found.append(prior + (299 * np.linalg.slogdet(theta)[1] - np.sum(scatter * theta)) / 2)
    assert np.ptp(found - posterior.sample_stats["lp"][0, ::97]) < 1e-3


@pytest.mark.parametrize("select", [False, True])
def test_networkx_and_the_picture_show_the_clusters(select, fit):
    fit = fit if select else px.GraphicalLasso(random_state=0).fit(TABLE)
    graph = fit.to_networkx(level=0.999)
    assert set(graph.edges) == EDGES
    assert [number for _, number in graph.nodes(data="cluster")] == [0] * 4 + [1] * 4 + [-1]
    assert graph.edges["c", "d"]["weight"] == pytest.approx(fit.partial_correlation_[2, 3])
    assert graph.nodes["b"]["strength"] == pytest.approx(fit.node_strength().loc["b", "mean"])
    (places, lines), again = drawn(fit), drawn(pickle.loads(pickle.dumps(fit)))[0]
    np.testing.assert_array_equal(list(places.values()), list(again.values()))
    nodes = np.array([places[name] for name in TABLE])
    assert (np.linalg.norm(nodes[:, None] - nodes, axis=2) + np.eye(9)).min() > 0.7
    assert len(set(lines.get_linewidths())) >= 6


def test_a_graph_with_no_edges():
    fit = px.GraphicalLasso(**SELECT).fit(NOISE)
    assert fit.selected().empty
    assert fit.to_networkx().number_of_edges() == 0
    assert len(drawn(fit)[0]) == 9
    with pytest.raises(px.InputError, match="Only a fit of GraphicalLasso"):
        px.Lasso(random_state=0).fit(NOISE[:, 1:], NOISE[:, 0]).posterior_.node_strength()


def test_it_is_saved_whole_and_stores_only_its_edges(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = px.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    pd.testing.assert_frame_equal(loaded.selected(), fit.selected())
    assert loaded.to_datatree()["posterior"]["precision"].shape == (4, 1000, 9, 9)
    assert loaded._result.draws.nbytes < loaded["precision"].nbytes / 3


@short
@pytest.mark.parametrize("options", [{}, {"copula": True, "impute": True}])
def test_the_draws_do_not_depend_on_how_a_run_is_cut_up(options, tmp_path):
    def draws(count, **more):
        settings = SHORT | {"draws": count, "select": True} | options | more
        return px.GraphicalLasso(**settings).fit(TABLE[:40]).posterior_["precision"]

    draws(17, checkpoint=tmp_path)
    with ThreadPoolExecutor(1) as pool:
        np.testing.assert_array_equal(draws(70, checkpoint=tmp_path, executor=pool), draws(70))


@short
@pytest.mark.parametrize("select", [False, True])
def test_under_a_copula_only_the_order_counts(select):
    levels = np.digitize(TABLE["b"], [-1, 0.5])
    numbers = TABLE[[*"abc"]].assign(b=levels, c=1.0 * (TABLE["c"] > 0))
    words = pd.Categorical.from_codes(levels, ["low", "mid", "high"], ordered=True)
    recoded = pd.DataFrame(
        {"a": np.exp(TABLE["a"]), "b": words, "c": np.where(numbers["c"], "yes", "no")}
    )
    numbers.loc[0, "b"] = recoded.loc[0, "b"] = np.nan
    estimator = px.GraphicalLasso(
        select=select, copula=True, impute=True, zeros=[("c", "a")], **SHORT
    )
    first = estimator.fit(numbers).partial_correlation_
    np.testing.assert_array_equal(estimator.fit(recoded).partial_correlation_, first)
    assert first[0, 2] == 0
    assert first[[0, 1], [1, 2]] == pytest.approx([0.5, 0.71], abs=0.15)


def test_gaps_that_depend_on_another_column_do_not_bias_it():
    table = TABLE[[*"abc"]].assign(b=TABLE["b"].where(TABLE["c"] < 0.3))
    kept, dropped = (
        px.GraphicalLasso(impute=True, **SELECT).fit(x) for x in (table, table.dropna())
    )
    truth = 1 / np.sqrt(2)
    assert (
        kept.partial_correlation_interval()[1, 2, 0]
        < truth
        < kept.partial_correlation_interval()[1, 2, 1]
    )
    assert dropped.partial_correlation_interval()[1, 2, 1] < truth


def test_columns_that_are_nearly_copies_converge_and_keep_their_size():
    table = np.c_[NOISE[:60, :3], NOISE[:60, 0] + 1e-3 * NOISE[:60, 3]]
    lower, upper = px.GraphicalLasso(**SELECT).fit(table).precision_interval()[3, 3]
    assert lower < 1e6 < upper


@short
def test_what_the_gaps_leave_to_the_prior_is_named():
    estimator, first = px.GraphicalLasso(select=True, impute=True, **SHORT), TABLE.index < 150
    split = TABLE.assign(b=TABLE["b"].where(first), c=TABLE["c"].mask(first))
    with pytest.warns(px.ModelWarning, match="'b, c' are seen together in under 10 rows"):
        estimator.fit(split)
    with pytest.warns(px.ModelWarning, match="'z' have under 10 values"):
        estimator.fit(TABLE.assign(z=TABLE["z"][:4]))
    assert estimator.set_params(zeros=[("b", "c")]).fit(split).posterior_.checks == []


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_edges_are_found_in_any_raw_units(unit):
    fit = px.GraphicalLasso(standardize=False, **SELECT).fit(unit * TABLE)
    assert set(fit.selected().index) == EDGES


@short
def test_a_rounded_covariance_of_too_few_rows():
    exact, estimator = TABLE[:6].corr(), px.GraphicalLasso(**SELECT)
    found = [estimator.fit_covariance(S, 6).prob_nonzero_ for S in (exact, exact.round(3))]
    np.testing.assert_allclose(*found, atol=0.12)


def test_the_users_own_files_are_left(tmp_path):
    TABLE.to_csv(tmp_path / "nodes.csv", index=False)
    given = ["graphical-lasso", str(tmp_path / "nodes.csv"), "--draws=20", "--out", str(tmp_path)]
    for more in ([], ["--select", "--overwrite"]):
        assert "nodes.csv as it is" in CliRunner().invoke(main, given + more).stderr
        assert ("prob_nonzero" in pd.read_csv(tmp_path / "edges.csv")) == bool(more)
    assert pd.read_csv(tmp_path / "nodes.csv").shape == TABLE.shape


def test_more_columns_than_rows():
    wide = np.random.default_rng(1).normal(size=(20, 24))
    wide[:, 1] += 3 * wide[:, 0]
    assert list(px.GraphicalLasso(**SELECT).fit(wide).selected().index) == [("x0", "x1")]
    plain = px.GraphicalLasso(random_state=0).fit(wide).partial_correlation_
    assert np.abs(np.triu(plain, 1)).argmax() == 1


def test_the_marks_give_their_six_edges():
    found = px.GraphicalLasso(**SELECT).fit(marks := public_data("marks.csv")).selected()
    known = [("algebra", other) for other in marks.columns.drop("algebra")]
    known += [("mechanics", "vectors"), ("analysis", "statistics")]
    assert set(map(frozenset, found.index)) == set(map(frozenset, known))


@pytest.mark.parametrize(
    ("options", "table", "cause"),
    [
        ({}, TABLE.mask(TABLE > 3), "NaN in column .* impute=True"),
        ({"impute": True}, TABLE.assign(a=np.nan), "under 2 values: 'a'"),
        ({"impute": True}, TABLE.assign(a=[1, np.nan] * 150), "Constant columns .* 'a'"),
        ({"copula": True}, TABLE.assign(a=[*"uvw"] * 100), "have no order"),
        (
            {"copula": True},
            TABLE.assign(a=np.exp(-TABLE["b"])),
            "'a' and 'b' put the rows in one order",
        ),
        ({"copula": True, "smoothing": 0}, TABLE, "Leave out sampler"),
        ({"impute": True}, GAPPY.assign(z=GAPPY["a"] + GAPPY["b"]), "'a', 'b', 'z' are linearly"),
        ({"copula": True}, TABLE.assign(z=TABLE["a"] + TABLE["b"]), "'a', 'b', 'z' are linearly"),
        (
            {"impute": True},
            GAPPY.assign(z=TABLE["a"], y=[np.nan] * 295 + [*range(5)]),
            "'a', 'z' are lin",
        ),
        ({"zeros": ("a", "b")}, TABLE, "list of pairs"),
        ({"zeros": [("a", "a")]}, TABLE, "with itself"),
        ({"zeros": [("a", "q")]}, TABLE, "no column named 'q'"),
        ({"zeros": [(0, 1)]}, TABLE[[*"ab"]], "every pair"),
        ({"zeros": [(1, 2)]}, TABLE.set_axis(range(1, 10), axis=1), "both a column's name"),
        ({"select": True, "expected_nonzero": 36}, TABLE, "below 36"),
        ({"select": True}, TABLE[:5].assign(a=TABLE["b"]), "'a', 'b' are linearly dependent"),
    ],
)
def test_refusals(options, table, cause):
    with pytest.raises(px.InputError, match=cause):
        px.GraphicalLasso(**options).fit(table)


def test_the_command_line_writes_the_edges_and_the_nodes(tmp_path):
    table = TABLE.assign(
        a=TABLE["a"].mask(TABLE["z"] > 2), w=np.where(TABLE["w"] > 0, "up", "down")
    )[:120]
    flags = [
        "--select",
        "--impute",
        "--copula",
        "--zeros",
        "c,b",
        "--seed=0",
        "--out",
        str(tmp_path),
    ]
    result = CliRunner().invoke(
        main, ["graphical-lasso", "-", *flags], input=table.to_csv(index=False)
    )
    assert result.exit_code == 0, result.output
    assert "Read 120 rows" in result.stderr
    assert result.stdout.startswith("The data suggest about")
    fit = px.GraphicalLasso(impute=True, copula=True, zeros=[("b", "c")], **SELECT).fit(table)
    edges = pd.read_csv(tmp_path / "edges.csv", index_col=[0, 1])
    assert list(edges.index) == list(fit.selected().index)
    np.testing.assert_allclose(edges, fit.selected())
    assert list(pd.read_csv(tmp_path / "nodes.csv")["node"]) == list(TABLE)
    assert "<i>" not in (tmp_path / "report.html").read_text("utf-8").replace("<i>The American", "")
    again = CliRunner().invoke(main, ["summary", str(tmp_path), "--format=csv"]).stdout
    assert len(pd.read_csv(io.StringIO(again))) == 83
