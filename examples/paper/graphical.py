"""Graphical lasso on the cytometry data (Section 6.2)"""

import numpy as np
import pandas as pd
from sklearn.covariance import graphical_lasso
from study import IG, RAW, covered, draw_intervals, panels

import proxmcmc as px


def run(study):
    path = study.file("cytometry.csv")
    if path is None:
        study.note("this experiment is skipped.")
        return
    cells = pd.read_csv(path)
    cells -= cells.mean()
    fit = px.GraphicalLasso(alpha_prior=IG(1, 12), normalize_prior=False, assume_centered=True)
    fit.set_params(smoothing=0.01, draws=2500, random_state=0, **RAW).fit(cells)
    _, estimate = graphical_lasso(np.cov(cells.T, bias=True), 1e-4, tol=1e-8, enet_tol=1e-10)
    distinct = np.triu_indices(len(estimate))
    ends, estimate = fit.precision_interval()[distinct], estimate[distinct]
    hits = f"{covered(ends, estimate).sum()} of {len(ends)}"
    study.report("intervals that cover the graphical-lasso estimate", hits, "66 of 66")
    study.report_slowest_ess(fit.posterior_, "precision", "5540")
    study.note("Wang's Bayesian graphical lasso needs R, and is left out.")

    figure, axes = panels(1, width=9)
    names = [f"{cells.columns[0]},\n{other}" for other in cells.columns[:10]]
    offsets = {"ProxMCMC": (ends - estimate[:, None])[:10]}  # the intervals are narrow
    draw_intervals(axes, offsets, names, np.zeros(10), "graphical lasso")
    axes.set(ylabel="95% interval, less the graphical-lasso estimate")
    study.save(figure, "graphical_lasso")
