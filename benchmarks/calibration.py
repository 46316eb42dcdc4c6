"""Simulation-based calibration of three models, and a case in which intervals cover too rarely."""

import argparse

import numpy as np
from scipy import special, stats

import proxmcmc as px

PRIOR = px.InverseGamma(shape=4, scale=8)
RAW = {"alpha_prior": PRIOR, "standardize": False, "fit_intercept": False}


def from_prior(rng, signs=(-1, 1)):
    """α, and coefficients uniform on the L1 ball of that radius."""
    alpha, sigma2 = stats.invgamma(4, scale=8).rvs(2, rng)
    coef = alpha * rng.dirichlet(np.ones(5))[:4] * rng.choice(signs, 4)
    return rng.normal(size=(20, 4)), {"coef": coef, "alpha": alpha}, sigma2


def gaussian(rng, **options):
    X, truth, sigma2 = from_prior(rng, **options)
    return X, rng.normal(X @ truth["coef"], np.sqrt(sigma2)), truth | {"sigma2": sigma2}


def logistic(rng):
    while True:  # selecting on the data alone leaves the calibration intact
        X, truth, _ = from_prior(rng)
        y = rng.binomial(1, special.expit(X @ truth["coef"]))
        if np.ptp(y):
            return X, y, truth


FROM_THE_PRIOR = {
    "lasso": (px.Lasso(sigma2_prior=PRIOR, **RAW), gaussian),
    "logistic lasso": (px.PenalizedClassifier(**RAW), logistic),
    "non-negative lasso": (
        px.PenalizedRegressor(constraints=[px.sets.NonNegative()], sigma2_prior=PRIOR, **RAW),
        lambda rng: gaussian(rng, signs=(1,)),
    ),
}


def one_large_coefficient(rng):
    X, coef = rng.normal(size=(50, 30)), np.r_[1.0, np.zeros(29)]
    return X, X @ coef + rng.normal(size=50), coef


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    replicates = parser.parse_args().replicates
    for name, (estimator, simulate) in FROM_THE_PRIOR.items():
        table = px.calibrate(estimator.set_params(chains=2), simulate, replicates, seed=0)
        print(f"\n{name}, truth from the prior\n{table.round(3)}", flush=True)
    table = px.calibrate(px.Lasso(chains=2), one_large_coefficient, replicates, seed=0)
    print(f"\nDefault lasso, one coefficient of 1 among 29 zeros\n{table.iloc[:1].round(3)}")
    print(f"Mean coverage of the zeros: {table['coverage'][1:].mean():.3f}")


if __name__ == "__main__":
    main()
