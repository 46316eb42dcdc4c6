"""Lasso on the diabetes data (Section 3)"""

from importlib.util import find_spec

import numpy as np
from sklearn.datasets import load_diabetes
from study import IG, RAW, draw_intervals, panels

import proxmcmc as px

# From the authors' notebook. They carry a Monte Carlo error of up to about 0.15.
AUTHORS = np.transpose(
    [
        [-1.24, -3.88, 5.11, 1.98, -4.12, -2.79, -0.01, -1.12, 4.17, -0.55],
        [1.21, -0.73, 8.45, 5.37, 0.99, 1.63, 4.43, 3.70, 8.45, 2.27],
    ]
)


def run(study):
    data = load_diabetes()
    X, y = data.data, (data.target - data.target.mean()) / data.target.std(ddof=1)
    X[:, 6] *= -1  # as in the authors' copy
    fit = px.Lasso(alpha_prior=IG(1, 12), sigma2_prior=IG(0.01, 0.01), fit_intercept=False, **RAW)
    ends = fit.set_params(smoothing=1e-3, draws=25_000, random_state=0).fit(X, y).coef_interval()
    for name, ours, theirs in zip(data.feature_names, ends, AUTHORS, strict=True):
        study.report(name, *(f"{low:.2f} to {high:.2f}" for low, high in (ours, theirs)))
    study.report("largest difference of an interval's end", f"{np.abs(ends - AUTHORS).max():.2f}")
    study.report("mean of α", f"{fit.posterior_['alpha'].mean():.2f}")

    intervals = {"ProxMCMC": ends}
    if find_spec("numpyro"):
        intervals |= {name: peer(name, X, y) for name in ("Bayesian lasso", "horseshoe")}
    else:
        study.note("NumPyro is not installed, so the Bayesian lasso and horseshoe are left out.")
    study.note("reversible-jump and selective-inference intervals need R, and are left out.")
    figure, axes = panels(1, width=9)
    draw_intervals(axes, intervals, data.feature_names)
    study.save(figure, "diabetes")


def peer(prior, X, y):
    import jax
    import numpyro
    from numpyro import distributions as dist
    from numpyro.infer import MCMC, NUTS

    def model():
        sigma = numpyro.sample("sigma2", dist.InverseGamma(0.01, 0.01)) ** 0.5
        if prior == "horseshoe":
            scale = numpyro.sample("global", dist.HalfCauchy(1.0))
            scale *= numpyro.sample("local", dist.HalfCauchy(np.ones(10)))
            unit = dist.Normal(np.zeros(10))
        else:
            scale = numpyro.sample("rate2", dist.Gamma(1.0, 1.78)) ** -0.5
            unit = dist.Laplace(np.zeros(10))
        beta = numpyro.deterministic("beta", sigma * scale * numpyro.sample("unit", unit))
        numpyro.sample("y", dist.Normal(X @ beta, sigma), obs=y)

    with jax.enable_x64(True):
        kernel = NUTS(model, target_accept_prob=0.99)
        mcmc = MCMC(kernel, num_warmup=1000, num_samples=4000, progress_bar=False)
        mcmc.run(jax.random.key(0))
        return np.quantile(mcmc.get_samples()["beta"], [0.025, 0.975], axis=0).T
