"""Cox fits beside the published ones, whole commands, and a large sparse matrix."""

import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from scipy import sparse

import proxmcmc as px

COMMANDS = {
    "nki70": "survival nki70.csv --time time --event event",
    "nki70, select": "survival nki70.csv --time time --event event --select",
    "khan": "lasso khan_srbct.csv --response y --classes BL,EWS,NB,RMS --select",
    "pbc": "survival pbc.csv --time time --event status --event-value 2 --impute",
    "ames": "lasso as-saved/ames_train.csv --response SalePrice --impute",
}


def published(data):
    pbc = pd.read_csv(data / "pbc.csv").dropna(subset="protime")
    veteran = pd.read_csv(data / "veteran.csv")
    logs = pbc[["age", "edema"]].join(np.log(pbc[["bili", "protime", "albumin"]]))
    cases = [
        (logs, np.c_[pbc.time, pbc.status == 2], None, [0.0396, 0.896, 0.864, 2.387, -2.507], logs),
        (
            veteran.drop(columns=["time", "status"]),
            np.c_[veteran.time, veteran.status],
            {"celltype": "squamous"},
            [-0.0328, 1.196, 0.862],
            ["karno", "celltype[adeno]", "celltype[smallcell]"],
        ),
    ]
    weak = px.Gamma(shape=100, scale=1)
    for X, y, baseline, known, names in cases:
        fit = px.PenalizedCox(alpha_prior=weak, baseline=baseline, draws=4000, random_state=0)
        table = fit.fit(X, y).summary().loc[list(names), ["mean", "sd"]]
        print(table.assign(published=known, gap=(table["mean"] - known) / table["sd"]))


def commands(data, names):
    for name in names or COMMANDS:
        began, arguments = time.perf_counter(), [*COMMANDS[name].split(), "--seed", "0"]
        command = [sys.executable, "-m", "proxmcmc", *arguments]
        done = subprocess.run(command, cwd=data, capture_output=True, text=True, check=True)
        lines = (done.stdout + done.stderr).splitlines()
        said = [
            x[:160]
            for x in lines
            if x.startswith(("Read", "The ", "Warn", "On rows", "Gibbs", "NUTS"))
        ]
        print(f"{name}: {time.perf_counter() - began:.0f} s", *said, sep="\n  ", flush=True)


def large_sparse():
    rng, size = np.random.default_rng(0), 20_000
    X = sparse.random_array(
        (size, size), density=1e-3, rng=rng, data_sampler=lambda size: rng.normal(size=size)
    )
    coef = np.r_[np.tile([2.0, -2.0], 10), np.zeros(size - 20)]
    began = time.perf_counter()
    fit = px.Lasso(select=True, random_state=0).fit(X, X @ coef + rng.normal(size=size))
    found, peak = fit.selected().index, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    real = sum(int(name[1:]) < 20 for name in found)
    print(f"{time.perf_counter() - began:.0f} s, {peak:.0f} MB, {len(found)} found, {real} real")
    print(fit.posterior_)
