"""Cox regression, as it is used."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from sklearn.model_selection import cross_val_score

import proxmcmc as px
from problems import public_data
from proxmcmc.cli import main

RNG = np.random.default_rng(0)
X = pd.DataFrame({"a": RNG.normal(3, 1, 400), "b": RNG.normal(size=400), "site": [*"uv"] * 200})
RATES = np.exp(X.a - 3) * np.where(X.site == "u", 1, 3)
TIMES = RNG.exponential(1 / RATES)
y = pd.DataFrame({"time": np.minimum(TIMES, 1.5), "event": TIMES < 1.5})
QUICK = {"select": True, "random_state": 0}


@pytest.fixture(scope="module")
def fit():
    return px.PenalizedCox(strata="site", **QUICK).fit(X, y)


def test_curves_and_hazard_ratios_cover_the_truth(fit):
    times = [0, 0.2, 1.0]
    truth = np.exp(-np.outer(RATES[:40], times))
    lower, upper = np.moveaxis(fit.survival_interval(X[:40], times, 0.99), 2, 0)
    assert np.all((lower <= truth) & (truth <= upper))
    curves = fit.predict_survival(X[:40], times)
    assert np.all((lower <= curves) & (curves <= upper) & (upper - lower < 0.3))
    assert fit.hazard_ratios().loc["a", "lower"] < np.e < fit.hazard_ratios().loc["a", "upper"]
    assert fit.predict(X).mean() == pytest.approx(0, abs=1e-9)
    assert np.all(np.diff(fit.predict_interval(X[:3]) - fit.predict(X[:3])[:, None] > 0))
    assert fit.posterior_.loo["concordance"] == pytest.approx(fit.score(X, y), abs=0.01)
    with pytest.warns(UserWarning, match="No row was followed beyond"):
        fit.predict_survival(X[:1], 9)
    with pytest.raises(px.InputError, match="no rows in the stratum 'w'"):
        fit.predict_survival(X[:1].assign(site="w"), 1)


def test_with_no_effect_the_band_is_nelson_and_aalens():
    time = np.arange(1.0, 201)
    flat = px.PenalizedCox(alpha_prior=px.Gamma(shape=50, scale=1e-6), **QUICK)
    flat.fit(X[["b"]][:200], np.c_[time, np.ones(200)])
    hazard, variance = np.sum(1 / time[100:]), np.sum(time[100:] ** -2)
    ends = -np.log(flat.survival_interval(X[["b"]][:1], 100)[0, 0])
    assert ends == pytest.approx(hazard + np.array([1.96, -1.96]) * variance**0.5, abs=0.02)


def test_a_structured_array_and_cross_validation(fit):
    records = np.rec.fromarrays([y.event, y.time], names="dead,days")
    assert np.array_equal(px.PenalizedCox(strata="site", **QUICK).fit(X, records).coef_, fit.coef_)
    assert cross_val_score(px.PenalizedCox(strata="site", **QUICK), X, y, cv=2).min() > 0.68


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (y.assign(event=False), "No row has an event"),
        (y.assign(time=y.time - 1), "'time' is negative"),
        (y.assign(event=y.event + 1), r"holds '1', '2'.*== 2"),
        (y.assign(event=y.event.map({True: "dead", False: "alive"})), "'alive', 'dead'"),
        (y.assign(time=y.time.mask(X.b > 2)), "NaN in column 'time'"),
        (y.assign(time=pd.to_timedelta(y.time, "D")), "dates or times"),
        (y.time, "the columns 'time' and 'event'"),
        (y[:9], "different lengths"),
    ],
)
def test_a_bad_response_is_named(bad, cause):
    with pytest.raises(px.InputError, match=cause):
        px.PenalizedCox().fit(X, bad)


def test_hazards_that_cross_are_warned_of():
    time = np.where(X.site == "u", TIMES * RATES, (TIMES * RATES) ** 0.4)
    with pytest.warns(px.ModelWarning, match=r"not proportional for 'site\[v\]'.*strata"):
        px.PenalizedCox(**QUICK).fit(X, np.c_[time, np.ones(400)])


@pytest.mark.filterwarnings("ignore::proxmcmc.ModelWarning")
def test_a_weak_prior_gives_the_published_fit_of_veteran():
    table = public_data("veteran.csv")
    weak = px.Gamma(shape=100, scale=1)
    fit = px.PenalizedCox(
        alpha_prior=weak, unpenalized="celltype", baseline={"celltype": "squamous"}, random_state=0
    )
    found = fit.fit(table.drop(columns=["time", "status"]), table[["time", "status"]].values)
    rows = found.summary().loc[["karno", "celltype[adeno]", "celltype[smallcell]"]]
    assert np.all(abs(rows["mean"] - [-0.0328, 1.196, 0.862]) < rows["sd"] / 5)


def test_the_command_saves_a_fit_that_gives_curves(fit, tmp_path):
    X.assign(days=y.time, status=y.event + 1).to_csv(file := tmp_path / "t.csv", index=False)
    command = ["survival", str(file), "--time", "days", "--event", "status", "--strata", "site"]
    assert "--event-value" in CliRunner().invoke(main, command).output
    more = ["--event-value", "2", "--select", "--seed", "0", "--out", str(tmp_path / "r")]
    assert "hazard ratio" in CliRunner().invoke(main, [*command, *more]).stdout
    asked = ["predict", str(tmp_path / "r"), str(file), "--times", "0.5", "--format", "csv"]
    curves = pd.read_csv(io.StringIO(CliRunner().invoke(main, asked).stdout))
    assert np.allclose(curves["survival[0.5]"], fit.predict_survival(X, 0.5)[:, 0], atol=0.01)
    assert set(pd.read_csv(tmp_path / "r" / "survival.csv")["stratum"]) == {"u", "v"}
    panels = px.load(tmp_path / "r").plot(ax=Figure().subplots(1, 3))
    assert len(panels[2].lines) == 2
