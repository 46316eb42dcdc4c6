"""Group lasso (supplement)"""

import numpy as np
from study import IG, RAW, covered, draw_intervals, panels

import proxmcmc as px


def run(study):
    rng = np.random.default_rng(0)
    truth = np.repeat([0.5, 1, 1.5, *np.zeros(7)], 3)
    X = rng.normal(size=(300, 30))
    fit = px.GroupLasso(
        groups=np.arange(30) // 3,
        weights=np.ones(10),
        alpha_prior=IG(1, 31),
        normalize_prior=False,
        sigma2_prior=IG(0.1, 0.1),
        fit_intercept=False,
        smoothing=1e-6,
        draws=2500,
        random_state=0,
        **RAW,
    ).fit(X, X @ truth + rng.normal(0, 0.5, 300))
    ends = fit.coef_interval()
    study.report(
        "intervals that cover the truth", f"{covered(ends, truth).sum()} of 30", "a figure"
    )
    study.note("the paper does not state the group weights; ours are 1.")

    figure, axes = panels(1, width=9)
    draw_intervals(axes, {"ProxMCMC": ends}, range(1, 31), truth, "truth")
    axes.set(xlabel="coefficient")
    study.save(figure, "group_lasso")
