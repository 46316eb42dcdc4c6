"""Repeated cross-validation on the same folds as glmnet: nki70's concordance, khan's log-loss."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import log_loss
from sklearn.model_selection import RepeatedStratifiedKFold

import proxmcmc as px

# Predictions need fewer draws than intervals do.
SHORT = {"draws": 250, "warmup": 250, "chains": 2, "random_state": 0, "progress": False}


def concordance(y, risk):
    time, event = y.T
    first = (event[:, None] == 1) & (time[:, None] < time)
    return np.mean((np.sign(risk[:, None] - risk)[first] + 1) / 2)


def with_glmnet(family, X, y, tests):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, table in (("X", X), ("y", y), ("folds", tests)):
            np.savetxt(folder / f"{file}.csv", table, delimiter=",")
        script = Path(__file__).with_name("with_glmnet.R")
        subprocess.run(["Rscript", script, family, name], check=True)
        return [np.loadtxt(folder / f"{at + 1}.csv", delimiter=",") for at in range(len(tests))]


def compare(family, X, y, estimators, repeats):
    splitter = RepeatedStratifiedKFold(n_splits=5, n_repeats=repeats, random_state=0)
    folds = splitter.split(X, y[:, 1] if family == "cox" else y)
    tests = np.array([np.isin(np.arange(len(y)), test) for _, test in folds])
    numbers = pd.get_dummies(X, drop_first=True).to_numpy(float)
    found = {"glmnet": with_glmnet(family, numbers, y, tests)}
    for name, estimator in estimators.items():
        fits = (estimator.fit(X[~test], y[~test]) for test in tests)
        method = "predict" if family == "cox" else "predict_proba"
        found[name] = [getattr(fit, method)(X[t]) for fit, t in zip(fits, tests, strict=True)]
    score = concordance if family == "cox" else log_loss
    scores = pd.DataFrame(
        {name: map(score, (y[test] for test in tests), each) for name, each in found.items()}
    )
    gaps = scores.sub(scores["glmnet"], axis=0)
    return pd.DataFrame({"score": scores.mean(), "less glmnet": gaps.mean(), "sd": gaps.std()})


def nki70(data, repeats):
    X = pd.read_csv(data / "nki70.csv")
    y = np.column_stack([X.pop("time"), X.pop("event")])
    estimators = {f"select={x}": px.PenalizedCox(select=x, **SHORT) for x in (False, True)}
    return compare("cox", X, y, estimators, repeats)


def khan(data, repeats):
    X = pd.read_csv(data / "khan_srbct.csv").query("y != 'non-SRBCT'")
    y = pd.factorize(X.pop("y"))[0]
    estimators = {"select=True": px.PenalizedClassifier(select=True, **SHORT)}
    return compare("multinomial", X, y, estimators, repeats)
