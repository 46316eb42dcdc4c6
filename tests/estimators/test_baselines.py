"""Which level is the baseline changes how results are reported, and nothing else."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from sklearn.base import clone

import oracles
import proxmcmc as px
from proxmcmc.cli import main
from proxmcmc.sets._padded import Padded

rng = np.random.default_rng(0)
X = pd.DataFrame({"g": [*"aaaa", *"bcd" * 10], "x": rng.normal(size=34), "z": rng.normal(size=34)})
ETA = 1.5 * (X["g"] == "a") + X["x"] / 2
Y = ETA + rng.normal(size=34)


def at_each_level(fit, baseline):
    """Draws of the linear predictor there, and of the other coefficients."""
    coef, intercept = fit.posterior_["coef"], fit.posterior_["intercept"][..., None]
    levels = np.insert(coef[..., :3], "abcd".index(baseline), 0, axis=2)
    return np.dstack([levels + intercept, coef[..., 3:]])


@pytest.mark.parametrize(
    ("estimator", "y"),
    [
        (px.Lasso(), Y),
        (px.Lasso(standardize=False), Y),
        (px.Lasso(select=True), Y + 2 * ETA),
        (px.GroupLasso(), Y),
        (px.ConstrainedLasso(A={"x": 1, "z": 1}), Y),
        (px.PenalizedRegressor(penalty=px.penalties.L1([2, 2, 2, 1, 1])), Y),
        (px.PenalizedRegressor(penalty=px.penalties.SortedL1()), Y),
        (px.PenalizedRegressor(constraints=[px.sets.Box([-np.inf] * 3 + [0, 0])]), Y),
        (px.PenalizedRegressor(family="student_t"), Y),
        (px.PenalizedClassifier(), Y > 0.3),
    ],
)
def test_the_posterior_is_the_same_for_any_baseline(estimator, y):
    first = clone(estimator).set_params(random_state=0).fit(X, y)
    third = clone(estimator).set_params(random_state=1, baseline={"g": "c"}).fit(X, y)
    assert list(first.summary().index[:3]) == ["g[b]", "g[c]", "g[d]"]
    assert list(third.summary().index[:3]) == ["g[a]", "g[b]", "g[d]"]
    kept = 5 if getattr(estimator, "select", False) else 6  # quantiles of a column that is mostly 0
    oracles.assert_chains_agree(
        *(at_each_level(*x)[..., :kept] for x in [(first, "a"), (third, "c")])
    )


def test_it_is_the_lasso_on_an_indicator_for_every_level():
    every = pd.get_dummies(X, dtype=float)[["g_a", "g_b", "g_c", "g_d", "x", "z"]]
    wide = px.Lasso(random_state=1).fit(every, Y).posterior_
    expected = wide["coef"] + wide["intercept"][..., None] * [1, 1, 1, 1, 0, 0]
    oracles.assert_chains_agree(at_each_level(px.Lasso(random_state=0).fit(X, Y), "a"), expected)


def test_two_levels_are_one_indicator():
    text = px.Lasso(random_state=0).fit(X.assign(g=np.where(X["g"] < "c", "u", "v")), Y)
    numbers = px.Lasso(random_state=0).fit(X.assign(g=1.0 * (X["g"] >= "c")), Y)
    np.testing.assert_array_equal(text.coef_, numbers.coef_)


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        px.Lasso(fit_intercept=False),
        px.Lasso(normalize_prior=False),
        px.ConstrainedLasso(),
        px.PenalizedRegressor(penalty=px.penalties.L1([1, 2, 3, 1, 1])),
        px.PenalizedRegressor(constraints=[px.sets.NonNegative()], select=True),
    ],
)
def test_a_model_that_is_stated_against_the_baseline_asks_for_it(estimator):
    estimator = clone(estimator).set_params(draws=20, warmup=20, chains=1, random_state=0)
    with pytest.warns(UserWarning, match="depends on which level that is.*'g=a'"):
        unasked = estimator.fit(X, Y).coef_
    ordered = X.assign(g=pd.Categorical(X["g"], ordered=True))
    np.testing.assert_array_equal(estimator.fit(ordered, Y).coef_, unasked)
    estimator.set_params(baseline={"g": "a"})
    np.testing.assert_array_equal(estimator.fit(X, Y).coef_, unasked)


@pytest.mark.parametrize(
    ("baseline", "cause"),
    [("a", "must be a dict"), ({"x": 1}, "no column of labels"), ({"g": "e"}, "No row of 'g' has")],
)
def test_a_baseline_that_is_not_there(baseline, cause):
    with pytest.raises(px.InputError, match=cause):
        px.Lasso(baseline=baseline).fit(X, Y)


@pytest.mark.parametrize("select", [False, True])
def test_a_baseline_of_one_odd_row_is_the_finding(select, tmp_path):
    table = X.assign(g=["a", *"bcd" * 11])
    fit = px.Lasso(select=select, random_state=0).fit(table, Y - ETA - 12 * (table["g"] == "a"))
    fit.save(tmp_path / "fit.nc")
    panels = np.ravel(Figure().subplots(1, 1 + select))
    px.load(tmp_path / "fit.nc").plot(ax=list(panels))
    names = [label.get_text() for label in panels[0].get_yticklabels()]
    sizes = dict(zip(names, panels[-1].collections[1].get_offsets()[:, 0], strict=True))
    assert sizes["g[a], 1 row"] < -1.5
    assert max(abs(sizes[f"g[{level}]"]) for level in "bcd") < 0.5


def test_the_command_line_takes_a_baseline(tmp_path):
    table = X.assign(y=Y).rename(columns={"g": "a=b"}).to_csv(index=False)
    given = ["lasso", "-", "--response=y", "--baseline", "a=b=c", "--seed=0", "--format=csv"]
    result = CliRunner().invoke(main, [*given, "--out", str(tmp_path)], input=table)
    assert "'c', 'a', 'b', 'd'. The first is the baseline" in result.stderr
    fit = px.Lasso(baseline={"g": "c"}, random_state=0).fit(X, Y)
    assert pd.read_csv(io.StringIO(result.stdout))["mean"][:5].tolist() == pytest.approx(fit.coef_)
    again = CliRunner().invoke(main, ["predict", str(tmp_path), "-", "--format=csv"], input=table)
    assert pd.read_csv(io.StringIO(again.stdout))["mean"].tolist() == pytest.approx(fit.predict(X))


def test_the_command_line_predicts_a_declared_level_that_had_no_rows(tmp_path):
    X.assign(g=pd.Categorical(X["g"], list("eabcd")), y=Y).to_parquet(tmp_path / "old.parquet")
    given = [str(tmp_path / "old.parquet"), "--response=y", "--seed=0", "--out", str(tmp_path)]
    assert "'a', 'b', 'c', 'd'. The first" in CliRunner().invoke(main, ["lasso", *given]).stderr
    new = "g,x,z\n" + "".join(f"{level},0.5,0.5\n" for level in "abcde")
    result = CliRunner().invoke(main, ["predict", given[-1], "-", "--format=csv"], input=new)
    means = pd.read_csv(io.StringIO(result.stdout))["mean"]
    assert means[4] == pytest.approx(means[:4].mean())
    assert "No row of the fit had 'e'" in result.stderr


def test_a_padded_set_leaves_the_added_levels_free():
    padded = Padded(px.sets.Box(0, 1), 2)._for_model((4,))
    point = np.array([-2.0, 3.0, -4.0, 5.0])
    assert padded._project(point).tolist() == [0, 1, -4, 5]
    assert padded._embed(point).tolist() == point.tolist()
