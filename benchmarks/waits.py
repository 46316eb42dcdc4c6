"""The wait for whole commands, from a fresh process to the printed summary. Run it on an otherwise
idle machine.

One unit is a fresh script that reads diabetes.csv and fits scikit-learn's LassoCV. It is timed
before each command, since the machine's speed drifts. Every run has another seed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from networks.graphs import simulated

UNIT = """
import sys, pandas as pd
from sklearn.linear_model import LassoCV
table = pd.read_csv(sys.argv[1])
print(LassoCV().fit(table.drop(columns="y"), table["y"]).coef_)
"""
# Each case's command, and the most units that we aim for. The first starts with an empty cache.
CASES = {
    "first run": ("lasso {data}/diabetes.csv --response y", 5),
    "diabetes": ("lasso {data}/diabetes.csv --response y", 1),
    "diabetes, out": ("lasso {data}/diabetes.csv --response y --out {made}/out --overwrite", None),
    "prostate": ("lasso {data}/prostate.csv --response lpsa --drop train", 1),
    "eyedata": ("lasso {data}/eyedata.csv --response TRIM32", None),
    "riboflavin": ("lasso {data}/riboflavin.csv --response y", 8),
    "saheart": ("lasso {data}/saheart.csv --response chd", None),
    "co2": ("trend {data}/as-saved/co2_mm_mlo.csv --response average --x decimal_date", 3),
    "trend 10,000": ("trend {made}/trend-10000.csv --response y", 10),
    "trend 100,000": (
        "trend {made}/trend-100000.csv --response y --out {made}/out --overwrite",
        None,
    ),
    "graph 50": ("graphical-lasso {made}/graph-50.csv", 4),
    "airquality": ("complete {data}/airquality.csv", 4),
    "select diabetes": ("lasso {data}/diabetes.csv --response y --select", None),
    "select ribo": ("lasso {data}/riboflavin.csv --response y --select", 10),
    "select n3": (
        "lasso {data}/n3finemapping.npz --response Y0 --columns X* --drop true_coef --select",
        None,
    ),
    "select leukemia": ("lasso {data}/leukemia.csv --response y --select", None),
    "select crohn": ("compositional {data}/crohn.csv --response y --drop sample --select", None),
    "select bmi": (
        "compositional {data}/combo_bmi.csv --response bmi --covariates calorie,fat --select",
        None,
    ),
    "select nile": ("trend {data}/nile.csv --response flow --order 0 --select", None),
    "select graph 100": ("graphical-lasso {made}/network-100.csv --select", 8),
    "select graph 300": ("graphical-lasso {made}/network-300.csv --select", None),
    "select genes": ("graphical-lasso {data}/gene_expression_60x100.csv --select", None),
    "graph genes": ("graphical-lasso {data}/gene_expression_60x100.csv", None),
    "select npz": ("lasso {made}/wide.npz --response y --select", None),
    "select csv": ("lasso {made}/wide.csv --response y --select", None),
}
ONCE = {"select graph 300", "graph genes", "trend 100,000", "select npz", "select csv"}
FIRST = [
    "lasso {made}/small.csv --response x0",
    "lasso {made}/classes.csv --response x0",
    "trend {made}/small.csv --response x0 --x x1",
    "graphical-lasso {made}/small.csv",
    "complete {made}/small.csv --draws 10",
    "lasso {made}/small.csv --response x0 --select",
    "lasso {made}/classes.csv --response x0 --select",
    "trend {made}/small.csv --response x0 --x x1 --select",
    "graphical-lasso {made}/small.csv --select",
]


def simulate(folder):
    rng = np.random.default_rng(0)
    for size in (10_000, 100_000):
        x = np.sort(rng.uniform(size=size))
        y = rng.normal(4 * np.abs(x - 0.3) + np.sin(8 * x), 0.3)
        pd.DataFrame({"x": x, "y": y}).to_csv(folder / f"trend-{size}.csv", index=False)
    noise = rng.standard_normal((500, 51))
    table = pd.DataFrame(noise[:, 1:] + 0.5 * noise[:, :-1]).add_prefix("x")
    table.to_csv(folder / "graph-50.csv", index=False)
    for size in (100, 300):
        network = pd.DataFrame(simulated(size, 500, 0)[0]).add_prefix("x")
        network.to_csv(folder / f"network-{size}.csv", index=False)
    table.iloc[:40, :4].to_csv(folder / "small.csv", index=False)
    table.iloc[:40, :4].assign(x0=np.arange(40) % 2).to_csv(folder / "classes.csv", index=False)


def simulate_wide(folder):
    """500 × 50,000 with ten effects. A process's peak memory would start from this one's."""
    code = """
import sys, numpy as np
rng = np.random.default_rng(0)
X = rng.standard_normal((500, 50_000)).round(4)
y = X[:, ::5000] @ np.linspace(0.5, 1, 10) + rng.standard_normal(500)
np.savez(sys.argv[1] + "/wide.npz", X=X, y=y)
names = ",".join(["y", *(f"X{at}" for at in range(50_000))])
np.savetxt(sys.argv[1] + "/wide.csv", np.c_[y, X], "%.4f", ",", header=names, comments="")
"""
    subprocess.run([sys.executable, "-c", code, folder], check=True)


def timed(arguments, cache):
    """Seconds, peak megabytes, and all that it printed."""
    caches = {"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(cache)}
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments],
        env=os.environ | caches,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(printed)
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6, printed


def command(text, **folders):
    return ["-m", "proxmcmc", *(word.format(**folders) for word in text.split())]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="folder of the public data sets")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch)
        simulate(made)
        if {"select npz", "select csv"} & set(options.only):
            simulate_wide(made)
        print("Seconds for a first run of each sampler, on shapes that no case has")
        needed = {CASES[name][0].split()[0] for name in options.only}
        for text in (
            text for text in FIRST if text.split()[0] in needed or "compositional" in needed
        ):
            print(
                f"  {timed(command(text, made=made), made / 'cache')[0]:5.1f}  {text}", flush=True
            )
        print("case            seconds  unit  units  (range)    target  peak MB  converged")
        for name in options.only:
            text, target = CASES[name]
            runs = []
            for seed in range(1 if name in ONCE else options.repeats):
                cache = made / (f"empty-{seed}" if name == "first run" else "cache")
                unit = timed(["-c", UNIT, options.data / "diabetes.csv"], cache)[0]
                arguments = command(f"{text} --seed {seed}", data=options.data, made=made)
                seconds, memory, printed = timed(arguments, cache)
                assert ("Compiling" in printed) == (name == "first run"), printed
                runs.append([seconds, unit, seconds / unit, memory, "The chains agree" in printed])
            (seconds, unit, units, memory, _), columns = np.median(runs, axis=0), np.transpose(runs)
            print(
                f"{name:15}{seconds:8.1f}{unit:6.1f}{units:7.2f}  ({min(columns[2]):.1f}-"
                f"{max(columns[2]):.1f}){target or '-':>7}{memory:9.0f}"
                f"{columns[4].sum():7.0f} of {len(runs)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
