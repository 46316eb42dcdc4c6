"""Constrained lasso on simulated microbiome data (Section 6.1)"""

import numpy as np
from study import IG, RAW, covered, draw_intervals, panels

import proxmcmc as px

TRUTH = np.r_[1.0, -1.0, np.zeros(8)]


def fit(seed, **options):
    rng = np.random.default_rng(seed)
    X = rng.uniform(size=(1000, 10))
    X /= X.sum(axis=1, keepdims=True)
    return px.ConstrainedLasso(
        alpha_prior=IG(1, 11),
        normalize_prior=False,
        sigma2_prior=IG(0.01, 0.01),
        fit_intercept=False,
        smoothing=1e-5,
        random_state=seed,
        **RAW | options,
    ).fit(X, X @ TRUTH + rng.normal(0, 0.1, 1000))


def run(study):
    first, count = fit(0, draws=2500), 50 if study.quick else 1000
    sums = first.posterior_["coef"].sum(axis=-1).ravel()
    study.report_slowest_ess(first.posterior_, "coef", "7044")
    study.report("standard deviation of Σβ", f"{sums.std():.4f}")
    hits = [covered(fit(seed, chains=2).coef_interval(), TRUTH) for seed in range(count)]
    coverage = np.mean(hits, axis=0)
    ours = f"{coverage.min():.3f} to {coverage.max():.3f}"
    study.report(f"coverage by coefficient, {count} data sets", ours, "0.941 to 0.976")

    figure, (left, middle, right) = panels(3)
    draw_intervals(left, {"ProxMCMC": first.coef_interval()}, range(1, 11), TRUTH, "truth")
    left.set(xlabel="coefficient")
    middle.hist(sums, bins=50)
    middle.locator_params(axis="x", nbins=5)
    middle.set(xlabel="Σβ", ylabel="draws")
    right.plot(range(1, 11), coverage, "o")
    right.axhline(0.95, color="red")
    right.set(xlabel="coefficient", ylabel=f"coverage in {count} data sets", ylim=(0.8, 1.01))
    study.save(figure, "constrained_lasso")
