"""How time and memory grow with the problem. Run it on an otherwise idle machine.

Each size runs in a process of its own, with 2 chains of 1,000 draws unless it says otherwise.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import proxmcmc as px

rng = np.random.default_rng(0)


def regression(n, p):
    X = rng.standard_normal((n, p))
    return X, X[:, :5].sum(axis=1) + rng.standard_normal(n)


def rows(n):
    return px.Lasso(), regression(n, 100)


def dask_rows(n):
    import dask.array as da

    generator = da.random.default_rng(0)
    X = generator.standard_normal((n, 100), chunks=(20_000, 100))
    return px.Lasso(), (X, X[:, :5].sum(axis=1) + generator.standard_normal(n, chunks=20_000))


def columns(p):
    return px.Lasso(), regression(100, p)


def trend(n):
    x = np.sort(rng.uniform(size=n))
    return px.TrendFilter(), (x, rng.normal(4 * np.abs(x - 0.3) + np.sin(8 * x), 0.3))


def graph(p):
    noise = rng.standard_normal((500, p + 1))
    return px.GraphicalLasso(), (noise[:, 1:] + 0.5 * noise[:, :-1],)


def factors(n):
    """With 50 observed cells to a row, and the default 4 chains."""
    noisy = rng.normal(rng.normal(size=(n, 3)) @ rng.normal(size=(3, n)), 0.5)
    return px.MatrixCompletion(), (np.where(rng.uniform(size=(n, n)) < 50 / n, noisy, np.nan),)


def chains(count):
    return px.Lasso(chains=count), regression(100, 400)


SIZES = {
    rows: ("lasso, 100 columns: rows", [10_000, 100_000, 1_000_000]),
    dask_rows: ("the same from Dask: rows", [100_000, 1_000_000]),
    columns: ("lasso, 100 rows: columns", [400, 1300, 4000]),
    trend: ("trend: points", [100, 1000, 10_000]),
    graph: ("graphical lasso: columns", [10, 50, 100]),
    factors: ("factor completion: side", [100, 300, 1000]),
    chains: ("lasso, 100 × 400: chains", [1, 2]),
}
BY_NAME = {make.__name__: make for make in SIZES}


def measure(name, size):
    """A short fit compiles first. A quick one is repeated, and its median taken."""
    estimator, data = BY_NAME[name](size)
    estimator.set_params(random_state=0, progress=False)
    if name != "factors":
        estimator.set_params(chains=size if name == "chains" else 2)
    with warnings.catch_warnings(action="ignore"):
        estimator.set_params(draws=4, warmup=0).fit(*data)
    runs = []
    while len(runs) < 5 and sum(run[0] for run in runs) < 15:
        began = time.perf_counter()
        post = estimator.set_params(draws=1000, warmup=500).fit(*data).posterior_
        runs.append([time.perf_counter() - began, post._result.run.seconds])
    whole, sampling = np.median(runs, axis=0)
    return {
        "fit s": whole,
        "sampling s": sampling,
        "ESS": post._result.draws.diagnose()["ess_bulk"].min(),
        "steps/draw": float(np.mean(post.sample_stats.get("n_steps", np.nan))),
        "Gibbs": float(post._result.run.sampler == "Gibbs"),
        "warnings": len(post.problems),
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
    }


def draw(table, path):
    import matplotlib.pyplot as plt

    names = [name for name in table.index.unique(0) if name not in ("chains", "dask_rows")]
    shape = {"figsize": (2.3 * len(names), 4), "sharex": "col", "sharey": "row", "squeeze": False}
    figure, grid = plt.subplots(2, len(names), layout="constrained", **shape)
    for name, (top, bottom) in zip(names, grid.T, strict=True):
        own = table.loc[name]
        top.loglog(own.index, own["fit s"], "o-")
        bottom.semilogx(own.index, own["peak MB"], "o-")
        bottom.set_xticks(own.index, [f"{size:,}" for size in own.index], fontsize=8)
        bottom.set_xticks([], minor=True)
        title, unit = SIZES[BY_NAME[name]][0].split(": ")
        top.set_title(title, fontsize=10)
        bottom.set(xlabel=unit, ylim=(0, 1.1 * table["peak MB"].max()))
    grid[0, 0].set_ylabel("seconds")
    grid[1, 0].set_ylabel("peak MB")
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=BY_NAME, default=list(BY_NAME))
    parser.add_argument("--out", type=Path, default=Path("build"), help="for the table and plot")
    parser.add_argument("--size", type=int, help="measure one size, in this process")
    options = parser.parse_args()
    if options.size:
        warnings.simplefilter("ignore", px.ConvergenceWarning)  # the table shows the ESS
        print(json.dumps(measure(options.only[0], options.size)))
        return
    results = {}
    for name in options.only:
        for size in SIZES[BY_NAME[name]][1]:
            command = [sys.executable, __file__, "--only", name, "--size", str(size)]
            results[name, size] = found = json.loads(subprocess.check_output(command))
            print(name, size, {key: round(value, 2) for key, value in found.items()}, flush=True)
    table = pd.DataFrame(results).T
    options.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.out / "growth.csv")
    draw(table, options.out / "growth.png")


if __name__ == "__main__":
    main()
