"""Networks with exact zeros. Run `speed` on an otherwise idle machine.

python benchmarks/networks {accuracy,bdgraph,speed,surprises,calibration,clusters,public}
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from graphs import SIZES, bdgraph, f1, random_graph, rows_of, simulated
from ranks import calibration
from real_data import clusters, public

import proxmcmc as px


def scores(X, theta, **options):
    fit = px.GraphicalLasso(select=True, progress=False, **options).fit(X)
    pairs, roots = np.triu_indices(len(theta), 1), np.sqrt(np.diag(theta))
    truth, (lower, upper) = (
        (-theta / np.outer(roots, roots))[pairs],
        fit.partial_correlation_interval()[pairs].T,
    )
    wrong = [theta[pair] == 0 for pair in zip(*fit.selected(0.05).index.codes, strict=True)]
    return {
        "F1": f1(fit.prob_nonzero_, theta),
        "FDR": np.mean(wrong or 0),
        "found": (len(wrong) - sum(wrong)) / max(np.sum(truth != 0), 1),
        "covered": np.mean(((lower <= truth) & (truth <= upper))[truth != 0]),
        "converged": not fit.posterior_.problems,
    }


def show(name, rows):
    table = pd.DataFrame(rows).astype(float)
    cells = (f"{x} {table[x].mean():.3f} ± {table[x].sem():.3f}" for x in table)
    print(f"{name:24}{len(table):3} sets ", *cells, sep="  ", flush=True)


def accuracy(options):
    for size, rows in options.sizes:
        show(
            f"{size} × {rows}",
            [scores(*simulated(size, rows, x), random_state=x) for x in range(options.sets)],
        )


def beside_bdgraph(options):
    """On the data sets of `accuracy`."""
    for size, rows in options.sizes:
        cases = (simulated(size, rows, seed) for seed in range(options.sets))
        show(f"{size} × {rows}", [{"F1": f1(bdgraph(X)[0], theta)} for X, theta in cases])


def speed(options):
    """One chain at each one's defaults, once compiled."""
    px.GraphicalLasso(select=True, draws=10).fit(simulated(5, 50, 0)[0])
    for rows in (500, 200):
        found = []
        for seed in range(min(options.sets, 2)):
            X, began = simulated(100, rows, seed)[0], time.perf_counter()
            px.GraphicalLasso(select=True, chains=1, draws=1000, progress=False).fit(X)
            ours, theirs = time.perf_counter() - began, bdgraph(X)[1]
            found.append({"ours": ours, "bdgraph": theirs, "ratio": theirs / ours})
        show(f"100 × {rows}", found)


def surprises(options):
    """Truths that the prior does not expect, on 30 columns and 500 rows."""

    def hub(rng):
        theta = np.eye(30)
        theta[0, 1:] = theta[1:, 0] = rng.choice([-0.17, 0.17], 29)
        return theta

    def ordinal(X, rng):
        items = np.searchsorted([-1.2, -0.4, 0.8], X / X.std(axis=0)).astype(float)
        return np.where(rng.random(X.shape) < 0.1, np.nan, items)

    def gaps_that_depend_on_a_column(X, rng):
        hidden = (rng.random(X.shape) < 0.4) & (X[:, :1] > 0) & (np.arange(30) > 0)
        return np.where(hidden, np.nan, X)

    usual = lambda rng: random_graph(30, rng)  # noqa: E731
    cases = {
        "no edges": (lambda rng: np.eye(30), None, {}),
        "a hub": (hub, None, {}),
        "a chain, correlation 0.99": (
            lambda rng: np.linalg.inv(0.99 ** abs(np.subtract.outer(*[np.arange(30)] * 2))).round(
                8
            ),
            None,
            {},
        ),
        "a third of all pairs": (lambda rng: random_graph(30, rng, 145), None, {}),
        "sizes from 0 to 1": (lambda rng: random_graph(30, rng, 60, (0, 1)), None, {}),
        "gaps at random": (usual, gaps_that_depend_on_a_column, {"impute": True}),
        "4 levels, 10% gaps": (usual, ordinal, {"impute": True, "copula": True}),
        "log-normal": (usual, lambda X, rng: np.exp(X), {"copula": True}),
    }
    for name, (graph, seen, flags) in cases.items():
        found = []
        for seed in range(options.sets):
            theta = graph(rng := np.random.default_rng(seed))
            X = rows_of(theta, 500, rng)
            found.append(scores(seen(X, rng) if seen else X, theta, random_state=seed, **flags))
        show(name, found)


if __name__ == "__main__":
    studies = [accuracy, speed, surprises, calibration, clusters, public]
    named = {study.__name__: study for study in studies} | {"bdgraph": beside_bdgraph}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=named)
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--columns", type=int, nargs="+", default=[30, 100, 200])
    parser.add_argument("--data", type=Path, help="folder of the public data sets")
    given = parser.parse_args()
    given.sizes = [size for size in SIZES if size[0] in given.columns]
    warnings.simplefilter("ignore")
    named[given.study](given)
