"""What a fit with exact zeros finds, on truths that its prior does not expect too."""

import numpy as np
import pandas as pd
import pytest
import scipy
from scipy import special

import proxmcmc as px
from oracles import assert_mean
from problems import DATA, public_data
from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.sparse_draws import SparseDraws

SELECT = {"select": True, "random_state": 0}


def sparse(effects, rows=80, columns=150, noise=1.0, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("x")
    return X, X.iloc[:, : len(effects)] @ effects + noise * rng.normal(size=rows)


def made_up(coef):
    """From draws of shape (chain, draw, entry)."""
    names, table = tuple("abcdefgh"[: coef.shape[2]]), coef.reshape(-1, coef.shape[2])
    arrays = {"alpha": np.random.default_rng(0).normal(size=coef.shape[:2])}
    draws = SparseDraws(
        arrays, {"coef": (names,)}, scipy.sparse.csr_array(table), np.mean(table != 0, axis=0)
    )
    return Discoveries(draws, pd.Index(names), names, np.arange(len(names)))


def test_strong_effects_get_the_intervals_of_least_squares_on_the_true_columns():
    X, y = sparse([2.0, -1.5, 1.0])
    fit = px.Lasso(**SELECT).fit(X, y)
    true = np.column_stack([X.iloc[:, :3], np.ones(80)])
    estimate, squares = np.linalg.lstsq(true, y)[:2]
    sd = np.sqrt(np.diag(np.linalg.inv(true.T @ true)) * squares / 76)[:3]
    found = fit.selected()
    assert list(found.index) == ["x0", "x1", "x2"]
    assert np.all(np.abs(found["mean"] - estimate[:3]) < 0.4 * sd)
    assert found["sd"].to_numpy() == pytest.approx(sd, rel=0.15)
    assert fit.credible_sets() == [["x0"], ["x1"], ["x2"]]
    assert fit.predict(X) == pytest.approx(
        X @ fit.posterior_["coef"].mean(axis=(0, 1)) + fit.intercept_
    )


@pytest.mark.parametrize(
    ("effects", "noise"),
    [([1000.0, 1.0, -1.0], 1.0), ([3.0, -2.0, 1.0], 1e-5), ([3.0, -2.0, 1.0], 0.0)],
)
def test_effects_of_very_different_sizes_and_precise_data(effects, noise):
    fit = px.Lasso(**SELECT).fit(*sparse(effects, noise=noise))
    assert list(fit.selected().index) == ["x0", "x1", "x2"]
    assert fit.coef_[:3] == pytest.approx(effects, abs=0.5 * noise + 1e-6)
    assert np.sqrt(fit.posterior_["sigma2"].mean()) == pytest.approx(noise, rel=0.3, abs=1e-6)


def test_nothing_is_found_in_noise():
    fit = px.Lasso(**SELECT).fit(*sparse([]))
    assert fit.selected().empty
    assert fit.credible_sets() == []
    assert fit.prob_nonzero_.max() < 0.2


@pytest.mark.parametrize("binary", [False, True])
def test_twin_columns_share_their_probability_and_form_one_set(binary):
    X, y = sparse([2.0, 2.0], rows=150)
    X["twin"] = -3 * X["x0"]
    fit = (px.PenalizedClassifier if binary else px.Lasso)(**SELECT).fit(X, y > 0 if binary else y)
    first, twin = fit.prob_nonzero_[[0, -1]]
    assert first == pytest.approx(twin, abs=4.5 * 2 * 0.025)  # a clean fit bounds each one's error
    assert min(first, twin) > 0.4
    assert sorted(map(sorted, fit.credible_sets())) == [["twin", "x0"], ["x1"]]


def test_columns_that_only_matter_together_are_found():
    X, noise = sparse([], rows=200, columns=30)
    X["x7"] = X["x20"] + 0.05 * X["x7"]
    fit = px.Lasso(**SELECT).fit(X, 40 * (X["x7"] - X["x20"]) + noise)
    assert set(fit.selected().index) == {"x7", "x20"}
    assert fit.coef_[7] == pytest.approx(40, abs=5)


@pytest.mark.parametrize("seed", range(3))
def test_many_effects_in_few_rows_are_found_though_none_stands_out_alone(seed):
    fit = px.Lasso(**SELECT).fit(*sparse(np.ones(22), rows=120, columns=500, seed=seed))
    assert fit.prob_nonzero_[:22].min() > 0.95


def test_a_text_column_enters_whole_and_a_free_one_is_no_discovery():
    X, y = sparse([1.0, 0.0], columns=20)
    X["kind"], X["other"] = np.resize([*"abcd"], 80), np.resize([*"uvw"], 80)
    fit = px.PenalizedRegressor(unpenalized=["x1"], **SELECT).fit(X, y + 3 * (X["kind"] == "c"))
    assert set(fit.selected(0.01).index) == {"x0", "kind[b]", "kind[c]", "kind[d]"}
    assert sorted(fit.credible_sets()) == [["kind"], ["x0"]]
    assert set(np.sum(fit.posterior_["coef"][..., -2:] != 0, axis=2).ravel()) == {0, 2}
    assert fit.prob_nonzero_[1] == 1


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_large_counts_with_an_offset(family):
    X, _ = sparse([], columns=40)
    rng = np.random.default_rng(1)
    exposure = rng.uniform(9, 12, 80)
    mean = np.exp(exposure + 1.5 * X["x3"] - 0.5 * X["x4"])
    y = rng.poisson(mean * (rng.gamma(10, 0.1, 80) if family != "poisson" else 1))
    fit = px.PenalizedRegressor(family=family, **SELECT).fit(X, y, offset=exposure)
    found = fit.selected()
    assert list(found.index) == ["x3", "x4"]
    assert np.all(np.abs(found["mean"] - [1.5, -0.5]) < 4 * found["sd"])


def test_gross_outliers_and_separable_classes():
    X, y = sparse([2.0, -2.0], columns=40)
    robust = px.PenalizedRegressor(family="student_t", **SELECT).fit(
        X, y + 1e4 * (y.index % 20 == 0)
    )
    assert robust.coef_[:3] == pytest.approx([2, -2, 0], abs=0.5)
    separable = px.PenalizedClassifier(**SELECT).fit(X, X["x5"] > 0)
    assert list(separable.selected().index) == ["x5"]
    assert separable.predict_proba(X)[:, 1] == pytest.approx(
        special.expit(
            separable.posterior_["coef"] @ X.T.to_numpy()
            + separable.posterior_["intercept"][..., None]
        ).mean(axis=(0, 1))
    )


def test_units_and_condensed_rows_change_nothing():
    X, y = sparse([0.05, -0.02], rows=25_000, columns=4)
    units = np.array([1e-4, 1, 1e5, 2])
    fit = px.Lasso(**SELECT).fit(X * units + 7, 1e3 * y - 5)
    assert fit.coef_[0] * units[0] / 1e3 == pytest.approx(np.polyfit(X["x0"], y, 1)[0], abs=0.002)
    assert fit.selected()["sd"].iloc[0] * units[0] / 1e3 == pytest.approx(25_000**-0.5, rel=0.1)
    assert fit.predict(X * units + 7).mean() == pytest.approx(1e3 * y.mean() - 5, abs=1)


def test_steps_a_bump_and_a_kink_in_dates():
    rng, x = np.random.default_rng(0), np.arange(300)
    steps = px.TrendFilter(order=0, **SELECT).fit(
        x, rng.normal(6.0 * (x >= 100) + 9 * (x // 2 == 110))
    )
    assert sorted(steps.selected().index) == [100, 220, 222]
    days = pd.Series(pd.date_range("2020-01-01", periods=300))
    kink = px.TrendFilter(**SELECT).fit(days, rng.normal(0.1 * np.maximum(x - 200, 0)))
    (stretch,) = kink.credible_sets()
    assert days[200] in stretch
    assert len(stretch) < 40
    assert np.median(kink.posterior_["change"].sum(axis=2)) == pytest.approx(0.1, abs=0.02)
    assert kink.prob_nonzero_.shape == kink.x_.shape
    assert np.array_equal(kink.summary()["prob_nonzero"][:300], kink.prob_nonzero_)


def test_a_steep_line_under_a_trend_changes_nothing():
    x = np.arange(3000.0)
    y = np.random.default_rng(0).normal(2e-4 * np.maximum(x - 2000, 0), 0.1)
    flat, steep = (px.TrendFilter(**SELECT).fit(x, y + slope * x) for slope in (0, 1000))
    assert steep.posterior_["sigma2"].mean() == pytest.approx(0.01, rel=0.1)
    assert steep.trend_ - 1000 * x == pytest.approx(flat.trend_, abs=0.003)
    with pytest.warns(px.ModelWarning, match="noise is too small"):
        exact = px.TrendFilter(order=0, **SELECT).fit(x[:50], x[:50] // 20)
    assert list(exact.selected().index) in ([20, 40], [40, 20])


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
@pytest.mark.parametrize("select", [False, True])
def test_students_t_on_a_response_that_is_mostly_one_value_is_reported(select):
    X, y = sparse([0.3], columns=3, noise=0.2)
    fit = px.PenalizedRegressor(family="student_t", select=select, draws=100, random_state=0)
    with pytest.warns(px.ModelWarning, match="responses are equal"):
        assert fit.fit(X, y.round()).posterior_["sigma2"].min() > 1e-20


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_a_group_with_more_columns_than_rows_does_not_fit_the_noise_away():
    X, y = sparse([0.3] * 40, rows=30, columns=40)
    with pytest.warns(px.ModelWarning, match="close to 29"):
        fit = px.GroupLasso(groups=[0] * 40, draws=200, **SELECT).fit(X, y)
    assert np.median(fit.posterior_["sigma2"]) > 0.05


def test_a_rare_label_with_no_events_matches_quadrature():
    rare, y = np.arange(400) < 6, np.arange(400) % 4 == 0
    y[rare] = False
    fit = px.PenalizedClassifier(**SELECT).fit(1.0 * rare[:, None], y)
    coef, level = np.linspace(-30, 5, 3501), np.linspace(-2, 0, 81)[:, None]  # standardised
    alpha = scipy.stats.gamma(2, scale=0.5).ppf((np.arange(200) + 0.5) / 200)[:, None]
    q = (coef / alpha) ** 2
    slab = 0.01 * np.mean((0.03 + q) / (1 + q) ** 3 / (np.pi / 8 * 1.09 * alpha), axis=0)
    fits = (
        y.sum() * level
        + 394 * special.log_expit(-level)
        + 6 * special.log_expit(-level - coef / rare.std())
    )
    evidence = np.exp(fits - fits.max()).sum(axis=0)
    odds = slab @ evidence / evidence[3000] / 4
    assert_mean(fit.posterior_["coef"] != 0, odds / (1 + odds), 0.002)
    assert_mean(
        np.tanh(fit.posterior_["coef"] * rare.std()),
        (slab * evidence) @ np.tanh(coef) / (slab @ evidence) * odds / (1 + odds),
        0.002,
    )


def test_the_list_keeps_its_rate_and_leaves_out_what_is_probably_zero():
    shares = np.array([1, 1, 0.99, 0.9, 0.8, 0.4])
    found = made_up(
        np.where(np.arange(1000)[:, None] < 1000 * shares, [1, 5, 1, 1, 1, 1], 0.0)[None]
    )
    assert [found.count(fdr) for fdr in (0.001, 0.01, 0.05, 0.07, 0.3)] == [2, 3, 4, 5, 5]
    assert found.selected(0.05, 0.9).loc["d"].tolist() == [0.9, 1, 0, 1, 1]


def test_a_set_holds_substitutes_and_not_columns_that_are_independent():
    rng = np.random.default_rng(0)
    one_of = rng.choice(3, (2, 2000, 1), p=[0.6, 0.38, 0.02]) == np.arange(3)
    found = made_up(1.0 * np.dstack([rng.random((2, 2000, 2)) < 0.85, one_of]))
    assert found.named_sets(0.95) == [["c", "d"]]
    assert found.named_sets(0.99) == [["c", "d", "e"]]


def test_chains_that_settle_on_different_sets_are_reported():
    rng, stats = np.random.default_rng(0), {"lp": np.zeros((4, 1000))}
    coef = rng.normal(5, 1, (4, 1000, 3)) * (rng.random((4, 1000, 3)) < [1, 0.2, 0.003])
    assert made_up(coef).draws.problems(stats) == []
    coef[..., 1] = 0
    coef[0, :, 1] = 1
    (problem,) = made_up(coef).draws.problems(stats)
    assert (
        "settle on different sets: 'b' is not zero in 0% of one chain's draws and in 100%"
        in problem
    )
    coef[..., 1] = np.arange(1000) // 100 % 3 == 0
    draws = made_up(coef).draws
    assert "Monte Carlo error" in draws.problems(stats)[0]
    assert draws.cured_by(8)


def test_a_truth_that_is_not_sparse_is_reported(monkeypatch):
    monkeypatch.setattr("proxmcmc.analyses.selection._MOST_BLOCKS", 5)
    with pytest.warns(px.ModelWarning, match="close to 5.*without select"):
        px.Lasso(**SELECT).fit(*sparse([9.0, 7, 5, 4, 3, 1], columns=20))


@pytest.mark.parametrize(
    ("effects", "rows", "columns", "misleads"),
    [
        ([1.0, -1, 1, -1, 1], 60, 120, True),
        ([1.0, -1, 1, -1, 1], 3000, 30, False),
        (np.resize([0.3, -0.2, 0.1, -0.4], 30), 100, 30, False),
        ([], 60, 120, False),
    ],
)
def test_the_plain_lasso_says_when_it_misleads(effects, rows, columns, misleads, recwarn):
    X, y = sparse(effects, rows, columns, noise=0.7)
    fit = px.Lasso(random_state=0).fit(X, y)
    assert [w.category for w in recwarn] == [px.ModelWarning] * misleads
    assert fit.posterior_.checks == [str(w.message) for w in recwarn]
    assert ("select=True" in repr(fit.posterior_)) == misleads


def test_the_nile_and_the_three_effects_among_genotypes():
    nile = public_data("nile.csv")
    fit = px.TrendFilter(order=0, **SELECT).fit(nile["year"], nile["flow"])
    assert fit.x_[fit.prob_nonzero_.argmax()] == 1899
    assert len(fit.credible_sets()) == 1
    with np.load(DATA / "n3finemapping.npz") as data:
        sets = px.Lasso(**SELECT).fit(data["X"], data["Y"][:, 0]).credible_sets()
    assert [{"x402", "x652", "x772"} & set(each) for each in sets] == [{"x652"}, {"x772"}, {"x402"}]
