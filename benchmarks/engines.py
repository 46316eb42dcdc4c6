"""Gibbs steps against NUTS, on every model that both sample: do they agree, and which is quicker?
Run it on an otherwise idle machine.

The gap is the largest difference, in Monte Carlo errors, between the shares of draws below the 5,
50 and 95% points of any quantity, α and σ² included. Speeds are of the whole fit, once compiled.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import stats

import proxmcmc as px

HARD = {"alpha_prior": px.InverseGamma(shape=12, scale=1)}
LOOSE = {"normalize_prior": False}


def cases(data):
    def table(name, response, *dropped):
        frame = pd.read_csv(data / f"{name}.csv").drop(columns=list(dropped))
        return frame.drop(columns=response), frame[response]

    rng = np.random.default_rng(0)
    X = rng.normal(size=(5000, 20))
    signal = X[:, :5].sum(axis=1) + rng.logistic(size=5000)
    diabetes, births = table("diabetes", "y"), table("birthwt_grouped", "bwt", "low")
    nile, marks = table("nile", "flow"), (pd.read_csv(data / "marks.csv"),)
    groups = np.repeat(range(8), [3, 3, 2, 1, 2, 1, 1, 3])
    shared = {
        "lasso, diabetes": (px.Lasso, {}, diabetes),
        "group, birthwt": (px.GroupLasso, {"groups": groups}, births),
        "constrained, diabetes": (px.ConstrainedLasso, {}, diabetes),
        "logistic, saheart": (px.PenalizedClassifier, {}, table("saheart", "chd")),
        "Student's t, diabetes": (px.PenalizedRegressor, {"family": "student_t"}, diabetes),
        "trend of order 0, nile": (px.TrendFilter, {"order": 0}, nile),
        "graph, marks": (px.GraphicalLasso, {}, marks),
    }
    for name, (kind, options, rows) in shared.items():
        yield name, kind(**options), rows
        yield f"{name}, hard prior", kind(**options, **HARD), rows
        yield f"{name}, not normalised", kind(**options, **LOOSE), rows
    yield "lasso, eyedata", px.Lasso(), table("eyedata", "TRIM32")
    yield (
        "compositional, combo",
        px.CompositionalLasso(covariates=["calorie", "fat"]),
        table("combo_bmi", "bmi"),
    )
    yield "compositional logistic, crohn", px.CompositionalLasso(), table("crohn", "y", "sample")
    yield "logistic, 5,000 × 20", px.PenalizedClassifier(), (X, signal > 0)
    yield "logistic, 5,000 × 20, rare class", px.PenalizedClassifier(), (X, signal > 6.5)
    yield "Student's t, 5,000 × 20", px.PenalizedRegressor(family="student_t"), (X, signal)
    for order in (1, 2):
        yield (
            f"trend of order {order}, global_temp",
            px.TrendFilter(order=order),
            table("global_temp", "anomaly"),
        )
    yield "graph, cytometry", px.GraphicalLasso(), (pd.read_csv(data / "cytometry.csv"),)


def run(estimator, rows):
    """The draws as (quantity, chain, draw), the sampler, and the smallest ESS per second."""
    estimator.set_params(draws=10, random_state=0).fit(*rows)
    began = time.perf_counter()
    post = estimator.set_params(draws=2000).fit(*rows).posterior_
    seconds = time.perf_counter() - began
    draws = np.concatenate([x.reshape(4, 2000, -1) for x in post.values()], axis=2)
    sampler = repr(post).splitlines()[1].split(",")[0]
    return np.moveaxis(draws, 2, 0), sampler, post.summary()["ess_bulk"].min() / seconds


def gaps(first, second):
    varies = np.ptp(first, axis=(1, 2)) > 0
    both = np.array([first[varies], second[varies]])
    for cut in np.quantile(both, [0.05, 0.5, 0.95], axis=(0, 2, 3)):
        below = 1.0 * (both < cut[:, None, None])
        errors = below.var(axis=(2, 3)) / array_stats.ess(below, method="mean")
        yield from np.abs(np.diff(below.mean(axis=(2, 3)), axis=0)[0]) / np.sqrt(errors.sum(axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="folder of the public data sets")
    parser.add_argument("--only", default="", help="a word in the names of the cases")
    options = parser.parse_args()
    warnings.simplefilter("ignore", px.ConvergenceWarning)  # the gap allows for the ESS
    print(f"{'case':42}default  ESS/s  by NUTS  ratio   gap  limit")
    failed = []
    for name, estimator, rows in (case for case in cases(options.data) if options.only in case[0]):
        ours, sampler, speed = run(estimator, rows)
        theirs, _, other = run(estimator.set_params(smoothing=0), rows)
        found = list(gaps(ours, theirs))
        limit = stats.norm.isf(1e-3 / len(found) / 2)  # passed by chance once in 1,000 cases
        failed += [name] * (not max(found) < limit)
        figures = f"{speed:8.0f}{other:9.0f}{speed / other:7.1f}{max(found):6.1f}{limit:7.1f}"
        print(f"{name:42}{sampler:6}{figures}", flush=True)
    sys.exit(f"The engines disagree on: {'; '.join(failed)}." if failed else 0)


if __name__ == "__main__":
    main()
