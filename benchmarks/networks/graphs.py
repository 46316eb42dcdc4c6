"""Simulated networks, and BDgraph's answers."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SIZES = [(30, 500), (100, 500), (100, 200), (200, 150)]  # columns, rows


def rows_of(theta, rows, rng):
    return np.linalg.solve(np.linalg.cholesky(theta).T, rng.standard_normal((len(theta), rows))).T


def random_graph(size, rng, edges=None, sizes=(0.5, 1), least=0.2):
    """By default as many edges as columns. `least` is the smallest eigenvalue."""
    (j, k), theta = np.triu_indices(size, 1), np.zeros((size, size))
    at = rng.choice(len(j), size if edges is None else edges, replace=False)
    theta[j[at], k[at]] = theta[k[at], j[at]] = rng.uniform(*sizes, len(at)) * rng.choice(
        [-1, 1], len(at)
    )
    return theta + np.eye(size) * (least - np.linalg.eigvalsh(theta)[0])


def simulated(size, rows, seed):
    rng = np.random.default_rng([size, rows, seed])
    theta = random_graph(size, rng)
    return rows_of(theta, rows, rng), theta


def f1(probability, theta):
    found, true = np.triu(probability > 0.5, 1), np.triu(theta != 0, 1)
    return 2 * np.sum(found & true) / max(found.sum() + true.sum(), 1)


def bdgraph(X, method="ggm"):
    """The edges' probabilities in the upper triangle, and the seconds for one chain."""
    script, one = Path(__file__).with_name("with_bdgraph.R"), {"OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        table, out = Path(folder, "table.csv"), Path(folder, "out.txt")
        pd.DataFrame(X).add_prefix("x").to_csv(table, index=False)
        command = ["Rscript", script, table, out, method]
        done = subprocess.run(command, capture_output=True, check=True, env=os.environ | one)
        return np.loadtxt(out), float(done.stdout.split()[-1])
