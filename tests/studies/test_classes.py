"""Several classes, as they are used."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import special
from sklearn.base import clone

import proxmcmc as px
from proxmcmc.cli import main

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(600, 3)), columns=[*"abc"]).assign(g=[*"uvw"] * 200)
SCORES = np.c_[X.a, -X.a, 1.0 * (X.g == "w")]
KINDS = np.array([*"xyz"])[(SCORES + RNG.gumbel(size=SCORES.shape)).argmax(axis=1)]
ORDER = ["low", "mid", "high"]
CODES = np.digitize(X.a + RNG.logistic(size=600), [-1, 1])
GRADES = pd.Series(pd.Categorical.from_codes(CODES, ORDER, ordered=True))
QUICK = {"select": True, "random_state": 0}


def test_classes_with_no_order(tmp_path):
    fit = px.PenalizedClassifier(**QUICK).fit(X, KINDS)
    assert fit.coef_.shape == fit.prob_nonzero_.shape == fit.coef_interval().shape[:2] == (3, 5)
    assert fit.posterior_["coef"].sum(axis=2) == pytest.approx(0, abs=1e-9)
    assert fit.credible_sets() == [["a"], ["g"]] or fit.credible_sets() == [["g"], ["a"]]
    assert fit.selected().loc["x: a", "mean"] == pytest.approx(1, abs=0.25)
    assert np.abs(fit.predict_proba(X) - special.softmax(SCORES, axis=1)).mean() < 0.03
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(px.load(tmp_path / "fit.nc").summary(), fit.summary())
    left, _ = fit.plot(ax=Figure().subplots(1, 2))
    assert "z: g[w]" in [label.get_text() for label in left.get_yticklabels()]


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_a_penalty_and_a_constraint_apply_to_each_class():
    stated = {
        "penalty": px.penalties.GroupL2([0, 0, 1]),
        "constraints": [px.sets.Affine([1, 1, 1])],
    }
    fit = px.PenalizedClassifier(unpenalized="g", draws=100, warmup=150, chains=1, **stated)
    coef = fit.set_params(random_state=0).fit(X, KINDS).posterior_["coef"]
    assert coef[..., :3].sum(axis=3) == pytest.approx(0, abs=1e-9)
    assert np.all(coef[..., 0, 0] > coef[..., 1, 0])


def test_the_declared_order_counts():
    fit = px.PenalizedClassifier(ordered=True, **QUICK).fit(X, GRADES)
    assert list(fit.classes_) == ORDER
    assert np.r_[fit.coef_[0], fit.cutpoints_] == pytest.approx([1, -1, 1], abs=0.25)
    assert list(fit.predict(X[:2].assign(a=[-4, 4]))) == ["low", "high"]
    assert "cutpoints[mid|high]" in fit.summary().index
    with pytest.warns(UserWarning, match="cat.codes"):
        clone(fit).fit(X, GRADES)
    with pytest.raises(px.InputError, match="no declared order"):
        fit.fit(X, GRADES.astype(str))


def test_odds_that_are_not_proportional_are_warned_of():
    with pytest.warns(px.ModelWarning, match="not proportional for 'a'"):
        px.PenalizedClassifier(ordered=True, **QUICK).fit(X, pd.factorize(KINDS, sort=True)[0])


def test_the_command_line_counts_orders_and_predicts_classes(tmp_path):
    grades = GRADES.astype(str).mask(X.index < 2, "blank")
    X.assign(grade=grades).to_csv(file := tmp_path / "t.csv", index=False)
    command = ["lasso", str(file), "--response", "grade", "--select", "--seed", "0"]
    assert "--classes" in CliRunner().invoke(main, [*command, "--ordered"]).output
    more = ["--ordered", "--classes", "low,mid,high", "--out", str(tmp_path / "r")]
    assert "Left out 2 rows of 'blank'" in CliRunner().invoke(main, [*command, *more]).output
    asked = ["predict", str(tmp_path / "r"), str(file), "--format", "csv"]
    found = pd.read_csv(io.StringIO(CliRunner().invoke(main, asked).stdout))
    assert np.allclose(found[[f"probability[{x}]" for x in ORDER]].sum(axis=1), 1)
    assert set(found["class"][X.a > 2]) == {"high"}
    assert "probability[mid]" in CliRunner().invoke(main, asked[:3]).stdout
    assert "'blank' (2)" in CliRunner().invoke(main, [*command, "--draws", "20"]).output
