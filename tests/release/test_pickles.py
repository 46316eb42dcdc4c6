"""Objects that the release pickled open with plain `pickle`, and work as they did."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from release import cases
from sklearn.base import clone

import proxmcmc as px

RELEASED = cases.recorded("pickles")
pytestmark = pytest.mark.filterwarnings(
    "ignore::proxmcmc.ConvergenceWarning", "ignore::sklearn.exceptions.InconsistentVersionWarning"
)


def unpickled(name):
    with (cases.FIXTURES / f"{name}.pickle").open("rb") as file:
        return pickle.load(file)


def test_every_released_estimator_has_a_pickle():
    names = [x.split(".")[1] for x in cases.recorded("interface") if x.endswith(".fit")]
    assert {type(unpickled(x)) for x in cases.PICKLED_DATA} == {getattr(px, x) for x in names}


@pytest.mark.parametrize("name", cases.PICKLED_DATA)
def test_an_estimator_gives_the_same_answers_also_when_pickled_again(name):
    for fit in (unpickled(name), pickle.loads(pickle.dumps(unpickled(name)))):
        answers = cases.estimator_answers(fit, *cases.PICKLED_DATA[name])
        cases.assert_answers(answers, RELEASED[name]["answers"])
        cases.assert_layout(cases.layout(fit), RELEASED[name]["layout"])


@pytest.mark.parametrize("name", cases.PICKLED_DATA)
def test_an_estimator_is_plotted_saved_and_cloned(name, tmp_path):
    fit = unpickled(name)
    cases.assert_plots(fit, panels=2 if name in ("matrix", "factor", "nuclear") else 1)
    fit.save(tmp_path / "fit.nc")
    answers, expected = cases.posterior_answers(px.load(tmp_path / "fit.nc")), RELEASED[name]
    cases.assert_answers(answers, {x: expected["answers"][x] for x in answers})
    fresh = clone(fit)
    assert not hasattr(fresh, "posterior_")
    assert {x: repr(fresh.get_params()[x]) for x in expected["parameters"]} == expected[
        "parameters"
    ]
    assert repr(fresh) == repr(fit)


def test_a_clone_with_a_prior_a_penalty_a_set_and_a_sampler_is_fitted():
    X, y, keywords = cases.PICKLED_DATA["poisson"]
    fit = clone(unpickled("poisson")).fit(X, y, **keywords)
    cases.assert_layout(cases.layout(fit), RELEASED["poisson"]["layout"])
    assert fit.posterior_["coef"][..., :2].min() >= 0


@pytest.mark.parametrize("name", ["unfitted", "lasso-of-arrays"])
def test_an_estimator_is_fitted_as_a_new_one_would_be(name):
    old = unpickled(name)
    new = px.Lasso(**old.get_params())
    np.testing.assert_array_equal(old.fit(cases.X, cases.y).coef_, new.fit(cases.X, cases.y).coef_)


def test_a_posterior_gives_the_same_answers_and_is_plotted_and_saved(tmp_path):
    posterior = unpickled("posterior")
    assert isinstance(posterior, px.Posterior)
    posterior.save(tmp_path / "fit.nc")
    for copy in (posterior, pickle.loads(pickle.dumps(posterior)), px.load(tmp_path / "fit.nc")):
        cases.assert_answers(cases.posterior_answers(copy), RELEASED["posterior"])
    cases.assert_plots(posterior, panels=1)


def test_a_model_has_the_same_mode():
    mode = px.map_estimate(pickle.loads(pickle.dumps(unpickled("model"))))
    for name, expected in RELEASED["model"].items():
        np.testing.assert_allclose(np.ravel(mode[name]), expected, atol=1e-3)


def test_penalties_sets_and_samplers_come_back():
    parts = unpickled("parts")
    assert [[type(part).__name__, repr(part)] for part in parts] == RELEASED["parts"]
    cases.assert_answers(cases.effects(parts), RELEASED["effects"])


def test_a_process_that_has_not_imported_the_library_loads_them_all():
    script = """
import json, pathlib, pickle, sys
folder = pathlib.Path(sys.argv[1])
sys.path.append(str(folder.parents[1]))  # for the model's likelihood
assert "proxmcmc" not in sys.modules
fit = pickle.loads((folder / "lasso-of-arrays.pickle").read_bytes())
print(json.dumps(fit.predict(json.loads(sys.argv[2])).tolist()))
for path in folder.glob("*.pickle"):
    pickle.loads(path.read_bytes())
"""
    rows = json.dumps(cases.X.to_numpy()[::4].tolist())
    command = [sys.executable, "-c", script, cases.FIXTURES, rows]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    expected = RELEASED["lasso-of-arrays"]["answers"]["predict"]
    np.testing.assert_allclose(json.loads(done.stdout), expected, rtol=1e-8)
