"""Simulation-based calibration of both engines, and a case in which intervals cover too rarely."""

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


def student(rng):
    X, truth, sigma2 = from_prior(rng)
    nu = rng.gamma(2, 10)
    y = X @ truth["coef"] + np.sqrt(sigma2) * rng.standard_t(nu, 20)
    return X, y, truth | {"sigma2": sigma2, "nu": nu}


def wide_groups(rng):
    """Ten pairs of columns on eight rows. Their lengths share out α as Dirichlet(2, …, 2, 1)."""
    alpha, sigma2 = stats.invgamma(4, scale=8).rvs(2, rng)
    lengths, angles = alpha * rng.dirichlet([2] * 10 + [1])[:10], rng.uniform(0, 2 * np.pi, 10)
    coef = (lengths * [np.cos(angles), np.sin(angles)]).T.ravel()
    X = rng.normal(0, 3, (8, 20))
    return (
        X,
        rng.normal(X @ coef, np.sqrt(sigma2)),
        {"coef": coef, "alpha": alpha, "sigma2": sigma2},
    )


def zero_sum(rng):
    while True:  # uniform on the plane, within the ball
        point = np.append(free := rng.uniform(-0.5, 0.5, 3), -free.sum())
        if np.abs(point).sum() < 1:
            break
    X, (alpha, sigma2) = rng.normal(size=(20, 4)), stats.invgamma(4, scale=8).rvs(2, rng)
    truth = {"coef": alpha * point, "alpha": alpha, "sigma2": sigma2}
    return X, rng.normal(X @ truth["coef"], np.sqrt(sigma2)), truth


def trend(rng):
    """Its line has a flat prior, and any line gives the same ranks."""
    alpha, sigma2 = stats.invgamma(4, scale=8).rvs(2, rng)
    x = np.linspace(0, 1, 12)
    jumps = 20 * alpha * rng.dirichlet(np.ones(11))[:10] * rng.choice([-1, 1], 10)
    curve = np.maximum(x[:, None] - x[1:-1], 0) @ jumps
    return (
        x,
        rng.normal(curve, np.sqrt(sigma2)),
        {"trend": curve, "alpha": 20 * alpha, "sigma2": sigma2},
    )


FROM_THE_PRIOR = {
    "lasso": (px.Lasso(sigma2_prior=PRIOR, **RAW), gaussian),
    "logistic lasso": (px.PenalizedClassifier(**RAW), logistic),
    "Student's t lasso": (
        px.PenalizedRegressor(family="student_t", sigma2_prior=PRIOR, **RAW),
        student,
    ),
    "group lasso, 8 × 20": (
        px.GroupLasso(groups=np.arange(20) // 2, weights=np.ones(10), sigma2_prior=PRIOR, **RAW),
        wide_groups,
    ),
    "constrained lasso": (px.ConstrainedLasso(sigma2_prior=PRIOR, **RAW), zero_sum),
    "trend": (
        px.TrendFilter(
            alpha_prior=px.InverseGamma(shape=4, scale=160), sigma2_prior=PRIOR, standardize=False
        ),
        trend,
    ),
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
