"""The fast coordinates against the paper's, on the diabetes lasso.

Run it on an otherwise idle machine: python benchmarks/coordinates.py
"""

import argparse
import time
import warnings
from functools import partial

import jax.numpy as jnp
import pandas as pd
from sklearn.datasets import load_diabetes

import proxmcmc as px

ALPHA = px.InverseGamma(shape=12, scale=1)
SIGMA2 = px.InverseGamma(shape=0.01, scale=0.01)
X, y = load_diabetes(return_X_y=True)
y = (y - y.mean()) / y.std(ddof=1)


def log_likelihood(p, data):
    X, y = data
    return -(len(y) * jnp.log(p["sigma2"]) + jnp.sum((y - X @ p["beta"]) ** 2) / p["sigma2"]) / 2


def by_model(smoothing, draws, seed, **options):
    priors = [px.Prior("sigma2", SIGMA2), px.Epigraph("beta", px.penalties.L1(), ALPHA)]
    model = px.Model({"beta": px.Real(10), "sigma2": px.Positive()}, log_likelihood, (X, y), priors)
    return px.sample(model, draws=draws, seed=seed, smoothing=smoothing, progress=False, **options)


def by_estimator(smoothing, draws, seed):
    lasso = px.Lasso(alpha_prior=ALPHA, sigma2_prior=SIGMA2, standardize=False, fit_intercept=False)
    lasso.set_params(smoothing=smoothing, draws=draws, random_state=seed, progress=False)
    return lasso.fit(X, y).posterior_


CASES = {
    "plain, diagonal metric, λ = 1e-3": partial(
        by_model, 1e-3, reparameterize=False, sampler=px.samplers.NUTS(metric="diagonal")
    ),
    "px.sample, λ = 1e-3": partial(by_model, 1e-3),
    "px.sample, λ = 1e-6": partial(by_model, 1e-6),
    "px.Lasso, λ = 1e-3": partial(by_estimator, 1e-3),
    "px.Lasso, λ = 1e-6": partial(by_estimator, 1e-6),
    "px.Lasso, exact": partial(by_estimator, 0),
}


def measure(run, draws, seed):
    began = time.perf_counter()
    post = run(draws, seed)
    seconds = time.perf_counter() - began
    return {
        "ESS/s": post.summary()["ess_bulk"].min() / seconds,
        "gradients/draw": post.sample_stats["n_steps"].mean(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, nargs="+", default=[5000, 1000])
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore", px.ConvergenceWarning)  # the baseline mixes slowly
    for run in CASES.values():
        run(100, 0)  # compiles
    for draws in options.draws:
        rows = [
            {"case": name, **measure(run, draws, seed)}
            for seed in range(options.seeds)  # the cases alternate, so noise affects them alike
            for name, run in CASES.items()
        ]
        table = pd.DataFrame(rows).groupby("case", sort=False).median()
        table["ratio"] = table["ESS/s"] / table["ESS/s"].iloc[0]
        print(f"\nSmallest bulk ESS per second of the whole call, 4 × {draws} draws")
        print(table.round(1).to_string())


if __name__ == "__main__":
    main()
