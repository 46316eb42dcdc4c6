"""Simulation-based calibration, with truths that the tests' own code draws from the prior."""

import runpy
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special

import proxmcmc as px

draw_coefficients = runpy.run_path(Path(__file__).parents[2] / "tests" / "sparse_prior.py")[
    "coefficients"
]
RAW = {
    "select": True,
    "standardize": False,
    "alpha_prior": px.Gamma(shape=4, scale=0.2),
    "chains": 2,
    "draws": 500,
}
NOISY = RAW | {"sigma2_prior": px.InverseGamma(shape=4, scale=3)}
ROWS = 20


def regression(family, sizes, rng):
    while True:  # selecting on the data alone leaves the calibration intact
        alpha, X = (
            rng.gamma(4, 0.2, 1),
            rng.normal(size=(ROWS, sum(sizes))) + rng.normal(size=(ROWS, 1)),
        )
        coef = draw_coefficients(alpha, sizes, ROWS, rng)[0]
        eta, own = X @ coef / 2, {}
        if family in ("gaussian", "student_t"):
            own = {"sigma2": 3 / rng.gamma(4)} | (
                {"nu": rng.gamma(2, 10)} if family == "student_t" else {}
            )
            noise = rng.standard_t(own["nu"], ROWS) if "nu" in own else rng.normal(size=ROWS)
            y = eta + np.sqrt(own["sigma2"]) * noise
        elif family == "binomial":
            y = rng.binomial(1, special.expit(eta))
        else:
            own = {"dispersion": rng.gamma(0.5, 2)} if family == "negative_binomial" else {}
            spread = rng.gamma(1 / own["dispersion"], own["dispersion"], ROWS) if own else 1
            y = rng.poisson(np.exp(np.minimum(eta, 30)) * spread)
        if np.ptp(y) and y.max() < 1e6:
            count = np.count_nonzero(coef[np.cumsum(sizes) - 1])
            return X / 2, y, {"coef": coef, "alpha": alpha[0], "n_nonzero": count} | own


def trend(rng):
    """Its line has a flat prior, and any line gives the same ranks."""
    alpha, sigma2, x = rng.gamma(4, 2, 1), 3 / rng.gamma(4), np.linspace(0, 1, ROWS)
    jumps = draw_coefficients(alpha, [1] * (ROWS - 2), ROWS, rng)[0]
    while np.all(jumps):  # the prior stops one short of that
        jumps = draw_coefficients(alpha, [1] * (ROWS - 2), ROWS, rng)[0]
    curve = np.maximum(x[:, None] - x[1:-1], 0) @ jumps
    truth = {
        "trend": curve,
        "alpha": alpha[0],
        "sigma2": sigma2,
        "n_nonzero": np.count_nonzero(jumps),
    }
    return x, rng.normal(curve, np.sqrt(sigma2)), truth


MODELS = {
    family: (
        px.PenalizedRegressor(family=family, fit_intercept=False, **NOISY),
        partial(regression, family, [1] * 8),
    )
    for family in ("gaussian", "student_t", "poisson", "negative_binomial")
} | {
    "binomial": (
        px.PenalizedClassifier(fit_intercept=False, **RAW),
        partial(regression, "binomial", [1] * 8),
    ),
    "groups": (
        px.GroupLasso(groups=np.arange(12) // 3, **NOISY),
        partial(regression, "gaussian", [3] * 4),
    ),
    "trend": (px.TrendFilter(**NOISY | {"alpha_prior": px.Gamma(shape=4, scale=2)}), trend),
}


def main(replicates):
    warnings.simplefilter("ignore", px.ConvergenceWarning)  # the runs are short
    print("model               parameters  coverage of alpha  smallest p-value for uniform ranks")
    for name, (estimator, simulate) in MODELS.items():
        table = px.calibrate(estimator, simulate, replicates, seed=0, progress=False)
        coverage, least = table.loc["alpha", "coverage"], table["rank_p_value"].min()
        print(f"{name:20}{len(table):10}{coverage:19.3f}{least:10.4f}", flush=True)
