"""Each command prints what its estimator finds."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import proxmcmc as px
from problems import small_regression
from proxmcmc.cli import main, syntax

X, y = small_regression()
FRAME = pd.DataFrame(X, columns=["a1", "b", "a2"])
TABLE = FRAME.assign(y=y).to_csv(index=False)
QUICK = {"draws": 50, "warmup": 50, "chains": 2, "random_state": 0}
pytestmark = pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")


def run(command, content, *options):
    quick = ["--draws", "50", "--warmup", "50", "--chains", "2", "--seed", "0", "--format", "csv"]
    return CliRunner().invoke(main, [command, "-", *quick, *options], input=content)


def assert_prints(result, fit):
    assert result.exit_code == 0, result.output
    printed = pd.read_csv(io.StringIO(result.stdout), index_col="parameter")
    pd.testing.assert_frame_equal(printed, fit.summary())


def archive(**arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def test_group_lasso():
    result = run("group-lasso", TABLE, "--response", "y", "--group", "a*")
    assert_prints(result, px.GroupLasso(groups=[0, 1, 0], **QUICK).fit(FRAME, y))


def test_constrained_lasso():
    result = run("constrained-lasso", TABLE, "--response", "y", "--constraint", "a1 + 2*b = 1 - a2")
    assert_prints(
        result,
        px.PenalizedRegressor(constraints=[px.sets.Affine([1, 2, 1], 1)], **QUICK).fit(FRAME, y),
    )
    result = run("constrained-lasso", TABLE, "--response", "y", "--no-intercept")
    assert_prints(
        result,
        px.PenalizedRegressor(
            constraints=[px.sets.Affine([1, 1, 1])], fit_intercept=False, **QUICK
        ).fit(FRAME, y),
    )


def test_counts_with_text_an_offset_and_a_sign():
    rng = np.random.default_rng(0)
    table = FRAME.assign(site=rng.choice(["n", "s"], 25))
    counts = rng.poisson(3 * np.exp(table["b"]))
    options = ["--family", "poisson", "--offset", "b", "--unpenalized", "site", "--nonnegative"]
    result = run("lasso", table.assign(y=counts).to_csv(index=False), "--response", "y", *options)
    fit = px.PenalizedRegressor(family="poisson", unpenalized=["site"], **QUICK)
    fit.set_params(constraints=[px.sets.NonNegative()]).fit(
        table.drop(columns="b"), counts, offset=table["b"]
    )
    assert_prints(result, fit)


def test_a_text_response_is_binary():
    labels = np.where(y > 0, "ill", "well")
    result = run("lasso", FRAME.assign(y=labels).to_csv(index=False), "--response", "y")
    assert_prints(result, px.PenalizedClassifier(**QUICK).fit(FRAME, labels))


def test_compositional():
    parts = np.exp(FRAME).round().assign(age=X[:, 0], more=2.0 + np.arange(25) % 7)
    content = parts.assign(y=y).to_csv(index=False)
    result = run("compositional", content, "--response", "y", "--covariates", "age")
    assert_prints(result, px.CompositionalLasso(covariates=["age"], **QUICK).fit(parts, y))


def test_trend():
    result = run("trend", TABLE, "--response", "y", "--x", "b", "--order", "0")
    assert_prints(result, px.TrendFilter(order=0, **QUICK).fit(FRAME["b"], y))


def test_graphical_lasso():
    assert_prints(
        run("graphical-lasso", TABLE, "--drop", "y"), px.GraphicalLasso(**QUICK).fit(FRAME)
    )
    result = run("graphical-lasso", FRAME.cov().to_csv(), "--covariance", "25")
    assert_prints(result, px.GraphicalLasso(**QUICK).fit_covariance(FRAME.cov(), 25))


def test_complete_keeps_a_row_with_no_observations():
    Y = pd.DataFrame([[1, 2], [np.nan, np.nan], [3, np.nan]], columns=["x0", "x1"])
    result = run("complete", "1,2\n,\n3,NA\n", "--no-header")
    assert_prints(result, px.MatrixCompletion(**QUICK).fit(Y))


def test_matrix_regression_from_an_archive_and_from_a_table():
    matrices = np.random.default_rng(0).normal(size=(25, 2, 2))
    fit = px.MatrixRegression(**QUICK).fit(matrices, y, FRAME[["b"]])
    options = ["--response", "y", "--covariates", "b"]
    assert_prints(run("matrix-regression", archive(X=matrices, y=y, b=X[:, 1]), *options), fit)
    table = pd.DataFrame(matrices.reshape(25, 4)).assign(y=y, b=X[:, 1]).to_csv(index=False)
    assert_prints(run("matrix-regression", table, *options, "--shape", "2", "2"), fit)


@pytest.mark.parametrize(
    ("command", "content", "options", "cause"),
    [
        ("group-lasso", TABLE, ["--group", "a1,bb"], "no predictor named 'bb'"),
        ("group-lasso", TABLE, ["--group", "a*", "--group", "a2,b"], "'a2' is in two groups"),
        ("constrained-lasso", TABLE, ["--constraint", "a1 + 2*a3 = 0"], "named 'a3'"),
        ("constrained-lasso", TABLE, ["--constraint", "0 <= a1 <= 1"], "must have one of"),
        ("constrained-lasso", TABLE, ["--constraint", "b=0", "--constraint", "b=1"], "contradict"),
        ("trend", TABLE, [], "choose with --x"),
        ("compositional", TABLE, [], "A part is negative"),
        ("lasso", TABLE, ["--family", "poisson"], "must hold counts"),
        ("matrix-regression", TABLE, [], "give --shape"),
        ("matrix-regression", TABLE, ["--shape", "2", "2"], "takes 4 predictors"),
        ("matrix-regression", archive(X=X, y=y), [], "one array of shape (n, Q, R)"),
        ("matrix-regression", archive(X=X, y=y)[:300], [], "not an intact archive"),
        ("matrix-regression", archive(y=np.array([{}])), [], "not an intact npz"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_input(command, content, options, cause):
    result = run(command, content, "--response", "y", *options)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_a_first_row_of_numbers_is_not_guessed_at():
    result = run("complete", "1,2\n3,4\n5,\n")
    assert result.exit_code == 2
    assert "--no-header" in result.stderr


@given(st.lists(st.floats(-1e6, 1e6), min_size=5, max_size=5))
def test_equations_are_read_back(numbers):
    names = ["x", "x 1", "x-ray", "1st"]
    left = " ".join(f"{size:+}*{name}" for size, name in zip(numbers, names, strict=False))
    for relation, sign in (("=", 1), ("<=", 1), (">=", -1)):
        row, bound, equal = syntax.linear_condition(f"{left} {relation} {numbers[-1]}", names)
        assert ([*(sign * row), sign * bound], equal) == (numbers, relation == "=")
