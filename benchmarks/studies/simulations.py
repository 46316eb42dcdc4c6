"""Calibration of the likelihoods, coverage with gaps, and false alarms of their checks."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg, special

import proxmcmc as px

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import textbook

import sparse_prior

SHORT = {"draws": 300, "warmup": 150, "chains": 1, "progress": False}
ROWS, COLUMNS = 60, 3


def workers():
    return ProcessPoolExecutor(2, get_context("spawn"))


def from_the_prior(family, select, rng):
    """Data sets that lack a class are drawn again, which leaves the ranks uniform."""
    X, basis = rng.normal(size=(ROWS, COLUMNS)), linalg.helmert(3).T
    X -= X.mean(axis=0)
    while True:
        alpha, rows = rng.gamma(4, 0.25 if select else 0.75, 1), 1 + 2 * (family == "multinomial")
        if select:
            coef = sparse_prior.coefficients(alpha, [min(rows, 2)] * COLUMNS, ROWS, rng)
            coef = coef.reshape(COLUMNS, -1).T
            coef = basis @ coef if rows > 1 else coef
        else:
            coef = textbook.lasso_prior(alpha, rows * COLUMNS, rng).reshape(rows, -1)
        free, truth = rng.normal(0, 10, 2), {"alpha": alpha[0], "coef": coef[0]}
        if family == "cox":
            time, end = rng.exponential(np.exp(-X @ coef[0])), rng.exponential(3, ROWS)
            return X, np.c_[np.minimum(time, end), time < end], truth
        if family == "multinomial":
            y = (X @ coef.T + basis @ free + rng.gumbel(size=(ROWS, 3))).argmax(axis=1)
            truth |= {"coef": coef - coef.mean(axis=0), "intercept": basis @ free}
        else:
            truth["cutpoints"] = np.r_[0, np.exp(free[1])] - free[0]
            y = np.digitize(X @ coef[0] + rng.logistic(size=ROWS), truth["cutpoints"])
        if np.bincount(y, minlength=3).min() > 2:
            return X, y, truth


def estimator_of(family, **options):
    if family == "cox":
        return px.PenalizedCox(**options)
    return px.PenalizedClassifier(ordered=family == "ordinal", **options)


def calibration(sets):
    with workers() as pool:
        for family in ("cox", "multinomial", "ordinal"):
            for select in (False, True):
                prior = px.Gamma(shape=4, scale=0.25 if select else 0.75)
                model = estimator_of(
                    family, select=select, alpha_prior=prior, standardize=False, **SHORT
                )
                simulate = partial(from_the_prior, family, select)
                table = px.calibrate(model, simulate, sets, seed=0, executor=pool, progress=False)
                found = f"coverage {table.coverage.mean():.3f}, least of {len(table)} p-values"
                print(
                    family,
                    f"select={select}:",
                    found,
                    f"{table.rank_p_value.min():.3f}",
                    flush=True,
                )


def with_gaps(case, seed):
    """The first column is missing in 30% of the rows, far more often where the response is high."""
    rng, size = np.random.default_rng(seed), 100 if case == "select" else 5
    X = rng.normal(size=(200, size)) @ linalg.cholesky(linalg.toeplitz(0.5 ** np.arange(size)))
    if case == "skewed":
        X[:, 0] = rng.gamma(2, 0.5 + 0.3 * (X[:, 1] > 0))
    if case == "lognormal":
        X[:, 0] = np.exp(0.7 * X[:, 0])
    if case == "uniform":
        X[:, 0] = 12**0.5 * special.ndtr(X[:, 0])
    eta = X[:, :3] @ [1, 0.5, -0.5]
    y = score = eta + rng.normal(size=200)
    model = px.Lasso(select=case == "select", random_state=seed, **SHORT | {"draws": 500})
    if case == "cox":
        time = rng.exponential(np.exp(-eta))
        y, score = np.c_[np.minimum(time, 3), time < 3], -np.log(np.minimum(time, 3))
        model = px.PenalizedCox(select=True, random_state=seed, **SHORT | {"draws": 500})
    model._warns = False
    lacking = np.argsort(-score / score.std() - 0.5 * rng.logistic(size=200))[:60]
    X[lacking, 0], found = np.nan, {}
    for way, rows in (("imputed", slice(None)), ("dropped", ~np.isnan(X[:, 0]))):
        fit = model.set_params(impute=way == "imputed").fit(X[rows], y[rows])
        lower, upper = fit.coef_interval()[0]
        found |= {f"{way}: covered": lower < 1 < upper, f"{way}: mean": fit.coef_[0]}
        found[f"{way}: warned"] = bool(fit.posterior_.checks)
    return found


def gaps(sets):
    with workers() as pool:
        for case in ("normal", "select", "skewed", "lognormal", "uniform", "cox"):
            found = pd.DataFrame(pool.map(partial(with_gaps, case), range(sets))).mean()
            print(
                case,
                *(f"{name} {value:.3f}" for name, value in found.items()),
                sep="  ",
                flush=True,
            )


def is_warned_of(family, suited, seed):
    rng = np.random.default_rng(seed)
    X = np.c_[rng.random(300) < 0.5, rng.normal(size=(300, 9))]
    eta, spread = X[:, :3] @ [0.5, 1, -0.5], 1 + (not suited) * X[:, 0]
    if family == "cox":
        time = (rng.exponential(np.exp(-eta))) ** spread
        y = np.c_[np.minimum(time, 3), time < 3]
    else:
        y = np.digitize(eta + spread * rng.logistic(size=300), [-1, 0.3, 1.5])
    model = estimator_of(family, select=True, random_state=seed, **SHORT)
    model._warns = False
    return bool(model.fit(X, y).posterior_.checks)


def checks(sets):
    with workers() as pool:
        for family in ("cox", "ordinal"):
            for suited in (True, False):
                share = np.mean(list(pool.map(partial(is_warned_of, family, suited), range(sets))))
                print(
                    family, "suited" if suited else "not proportional", f"{share:.3f}", flush=True
                )
