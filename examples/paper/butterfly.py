"""Sparse low-rank matrix regression on the butterfly (Section 6.4)"""

import numpy as np
from study import IG, RAW, covered, panels

import proxmcmc as px

SLOWEST_ESS = {2000: "361", 5000: "2054"}


def drawn_butterfly():
    """Four dark ellipses and a body, on white."""
    down, across = np.mgrid[-1:1:25j, -1:1:25j]
    side = np.abs(across)
    upper = ((side - 0.5) / 0.42) ** 2 + ((down + 0.1 + 0.5 * side) / 0.42) ** 2
    lower = ((side - 0.35) / 0.3) ** 2 + ((down - 0.3 - 0.4 * side) / 0.32) ** 2
    body = (side / 0.08) ** 2 + (down / 0.6) ** 2
    return np.clip(3 * (np.minimum.reduce([upper, lower, body]) - 0.8), 0, 1)


def run(study):
    path = study.file("butterfly.csv")
    if path is None:
        study.note("a butterfly drawn from a formula stands in; it is not the paper's picture.")
    truth = drawn_butterfly() if path is None else np.loadtxt(path, delimiter=",")
    pictures = {"Truth" if path else "Truth (a stand-in, from a formula)": truth}
    for n, slowest in SLOWEST_ESS.items():
        rng = np.random.default_rng(n)
        X, Z = rng.normal(size=(n, *truth.shape)), rng.normal(size=(n, 2))
        y = Z.sum(axis=1) + np.tensordot(X, truth) + rng.normal(size=n)
        least_squares = np.linalg.lstsq(np.c_[Z, X.reshape(n, -1)], y)[0][2:].reshape(truth.shape)
        fit = px.MatrixRegression(
            rank=20,
            alpha_prior=IG(np.linalg.norm(least_squares, "nuc"), 2),
            normalize_prior=False,
            sigma2_prior=IG(0.01, 0.01),
            fit_intercept=False,
            smoothing=1e-3,
            random_state=0,
            **RAW
            | ({"draws": 300, "chains": 2, "warmup": 200} if study.quick else {"draws": 2500}),
        ).fit(X, y, Z=Z)
        study.report(
            f"coverage, n = {n}", f"{covered(fit.coef_interval(), truth).mean():.1%}", "94%"
        )
        study.report_slowest_ess(fit.posterior_, "coef", slowest, f", n = {n}")
        pictures[f"Posterior mean, n = {n}"] = fit.coef_

    figure, row = panels(3, width=3.4, height=3.9)
    for axes, (title, picture) in zip(row, pictures.items(), strict=True):
        axes.imshow(picture, cmap="gray", vmin=0, vmax=1)
        axes.set(title=title, xticks=[], yticks=[])
    study.save(figure, "butterfly")
