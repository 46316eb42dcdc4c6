"""benchmarks/checks_of_fit.py measures how often each check warns. These show that each does."""

import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import optimize, signal, stats

import proxmcmc as px
from proxmcmc.cli import main
from proxmcmc.families.residuals import heavy_columns

rng = np.random.default_rng(0)
X = rng.normal(size=(300, 3))
ETA, NOISE, EXPOSURE = X @ [0.6, -0.4, 0], rng.normal(size=300), rng.uniform(1, 12, 300)
COUNTS = rng.poisson(EXPOSURE * np.exp(ETA))
SPREAD = rng.poisson(np.exp(2 + ETA) * rng.gamma(3, 1 / 3, 300))
FIRST, TIME = np.arange(300) == 0, np.linspace(0, 1, 300)
LOW_RANK = np.outer(X[:60, 0], rng.normal(size=8)) + rng.normal(0, 0.3, (60, 8))


def persistent(correlation, size=300):
    return signal.lfilter([1], [1, -correlation], np.random.default_rng(1).normal(size=size))


def counts(family, select=True):
    """With `select`, since that has nothing to compile for each shape."""
    return px.PenalizedRegressor(family=family, select=select)


def checks_of(estimator, *data, **named):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = estimator.set_params(draws=200, chains=2, random_state=0).fit(*data, **named)
    raised = [str(x.message) for x in caught if x.category is px.ModelWarning]
    assert raised == fit.posterior_.checks
    return " ".join(raised)


@pytest.mark.parametrize(
    ("estimator", "data", "fault", "remedy"),
    [
        (counts("poisson"), (X, SPREAD), "overdispersed", "negative_binomial"),
        (counts("poisson", select=False), (X, SPREAD), "overdispersed", "negative_binomial"),
        (counts("poisson"), (X, np.round(np.exp(3 + ETA))), "vary only", "gaussian"),
        (counts("poisson"), (X, 1 * (np.arange(300) < 4)), "4 of 300 rows", "alpha_prior"),
        (
            counts("negative_binomial"),
            (X, 50 * (NOISE > -0.5) + 0 * COUNTS),
            "are zero",
            "classifier",
        ),
        (px.PenalizedClassifier(), (X, np.arange(300) > 4), "5 of 300 rows", "alpha_prior"),
        (px.Lasso(), (X, np.where(FIRST, -999, ETA + NOISE)), "response is -999", "student_t"),
        (px.Lasso(select=True), (X, ETA + rng.standard_t(2, 300)), "outliers", "student_t"),
        (px.Lasso(), (X, ETA + NOISE + 9 * (rng.random(300) < 0.2)), "residuals", "student_t"),
        (px.Lasso(), (X, 3 * ETA + np.exp(ETA) * NOISE), "grows", "logarithm"),
        (
            counts("student_t", select=False),
            (X, 3 * ETA + np.exp(-ETA) * NOISE),
            "shrinks",
            "logarithm",
        ),
        (px.Lasso(), (X, 3 * ETA + ETA**2 + NOISE), "bend", "squares"),
        (px.TrendFilter(), (TIME, TIME + persistent(0.4)), "correlated", "average"),
        (
            px.TrendFilter(order=0),
            (np.arange(1500), persistent(0.6, 1500)),
            "correlated",
            "average",
        ),
        (px.TrendFilter(select=True), (TIME, TIME + persistent(0.5)), "correlated", "average"),
        (px.TrendFilter(), (TIME, TIME + NOISE + 9 * (TIME[99] == TIME)), "outlier", "mistakes"),
        (px.GraphicalLasso(), (np.c_[X, np.exp(NOISE)],), "in 'x3'", "ranks"),
        (px.MatrixCompletion(), (LOW_RANK - 99 * (LOW_RANK[5, 2] == LOW_RANK),), "'x2'", "codes"),
    ],
)
def test_a_misfit_is_named_with_its_remedy(estimator, data, fault, remedy):
    found = checks_of(estimator, *data)
    assert fault in found
    assert remedy in found


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_an_exposure_has_to_be_logged(family):
    assert "must be logged first" in checks_of(counts(family), X, COUNTS, offset=EXPOSURE)
    assert checks_of(counts(family), X, COUNTS, offset=np.log(EXPOSURE)) == ""
    with pytest.raises(px.InputError, match="must be logged first"):
        counts(family).fit(X, COUNTS, offset=400 * EXPOSURE)


@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (counts("negative_binomial"), (X, SPREAD)),
        (counts("student_t", select=False), (X, ETA + rng.standard_t(2, 300))),
        (px.PenalizedClassifier(), (X, ETA + NOISE > 1)),
        (px.TrendFilter(), (TIME, 30 * np.sin(20 * TIME) + NOISE)),
        (px.TrendFilter(order=0), (TIME, 9 * (np.sin(20 * TIME) > 0) + NOISE)),
        (px.MatrixCompletion(), (LOW_RANK,)),
    ],
)
def test_data_that_suit_their_model_pass(estimator, data):
    assert checks_of(estimator, *data) == ""


def test_few_suitable_data_sets_are_warned_of():
    draws = np.random.default_rng(1).normal(size=(60, 30, 4))
    assert sum(bool(checks_of(px.Lasso(), x[:, 1:], x[:, 0] + x[:, 1])) for x in draws) <= 3
    tables = np.random.default_rng(1).normal(size=(500, 1, 25, 10))
    assert sum(bool(heavy_columns(x, list("abcdefghij"), "")) for x in tables) <= 10


def test_rows_that_are_not_kept_are_checked_too():
    many = np.random.default_rng(2).normal(size=(30_000, 3))
    y = np.where(np.arange(30_000) == 12_345, -999, many[:, 0] + many[:, 2])
    assert "1 gross outlier" in checks_of(px.Lasso(), many[:, :2], y)


def test_the_command_line_and_the_report_show_the_checks_and_the_prediction(tmp_path):
    table = pd.DataFrame(X).add_prefix("x").assign(y=SPREAD).to_csv(index=False)
    given = ["lasso", "-", "--response=y", "--family=poisson", "--seed=0", "--out", str(tmp_path)]
    first, again = (
        CliRunner().invoke(main, x, input=table) for x in (given, ["summary", given[-1]])
    )
    for text in (first.output, again.output, (tmp_path / "report.html").read_text("utf-8")):
        assert "The counts are overdispersed" in text
        assert "On rows left out in turn, R² is 0." in text


@pytest.mark.parametrize("rows", [20, 60])
def test_a_column_is_heavy_from_where_scipys_test_of_kurtosis_says(rows):
    def column(outlier):
        return np.r_[outlier, NOISE[1:rows]]

    def beyond(outlier):
        return stats.kurtosistest(column(outlier)).statistic - np.sqrt(2 * np.log(100))

    edge = optimize.brentq(beyond, 2, 50)
    assert not heavy_columns(column(0.9999 * edge)[None, :, None], ["a"], "")
    assert heavy_columns(column(1.0001 * edge)[None, :, None], ["a"], "")
