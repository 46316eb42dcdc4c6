"""Matrix completion, and SAPG with SK-ROCK (Section 6.3 and the supplement)"""

import jax.numpy as jnp
import numpy as np
from study import IG, RAW, covered

import proxmcmc as px

# By missing rate and method: the mean absolute deviation, and the percentage covered.
PAPER = {
    0.25: {"ProxMCMC": (0.23, 100), "SAPG": (0.24, 100)},
    0.50: {"ProxMCMC": (0.34, 100), "SAPG": (0.42, 99)},
    0.75: {"ProxMCMC": (0.74, 97), "SAPG": (0.79, 93)},
}


def simulate(rate, seed):
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=(50, 2)) @ rng.normal(size=(2, 50))
    noisy = truth + rng.normal(0, 0.5, truth.shape)
    return truth, np.where(rng.permutation(2500).reshape(50, 50) < rate * 2500, np.nan, noisy)


def by_proxmcmc(Y, seed, draws):
    fit = px.MatrixCompletion(method="nuclear", alpha_prior=IG(1, 2501), normalize_prior=False)
    fit.set_params(sigma2_prior=IG(0.01, 0.01), smoothing=0.01, random_state=seed, **RAW)
    return fit.set_params(chains=2, draws=draws // 2, warmup=150).fit(Y).posterior_


def log_likelihood(p, data):
    Y, observed = data
    squares = jnp.sum(observed * (Y - p["matrix"]) ** 2)
    return -(observed.sum() * jnp.log(p["sigma2"]) + squares / p["sigma2"]) / 2


def by_sapg(Y, seed, draws):
    filled = np.nan_to_num(Y)
    model = px.Model(
        {"matrix": px.Real(Y.shape), "sigma2": px.Positive()},
        log_likelihood,
        (filled, ~np.isnan(Y)),
        [px.Penalty("matrix", px.penalties.Nuclear(), strength=1)],
    )
    found = px.sapg(
        model,
        log_scale=False,
        bounds={"strength": (1, 10), "sigma2": (0.1, 1)},
        smoothing=0.1,
        sampler=px.samplers.MYULA(step_size=0.98 / (1 / 0.1 + 1 / 0.1), thin=1),
        init={"matrix": filled, "sigma2": 0.1},
        seed=seed,
        progress=False,
    )
    smoothing = 0.1 * found.sigma2
    step_size = 0.8 * px.samplers.SKROCK().stability_limit / (1 / found.sigma2 + 1 / smoothing)
    sampler = px.samplers.SKROCK(stages=10, step_size=step_size, thin=1)
    options = {"draws": draws, "warmup": draws, "chains": 1, "seed": seed, "progress": False}
    return px.sample(found.model, smoothing=smoothing, sampler=sampler, **options)


def run(study):
    count, draws = (1, 200) if study.quick else (3, 1000)
    noise = []
    for rate, paper in PAPER.items():
        for method, fit in (("ProxMCMC", by_proxmcmc), ("SAPG", by_sapg)):
            scores = []
            for seed in range(count):
                truth, Y = simulate(rate, seed)
                posterior, missing = fit(Y, seed, draws), np.isnan(Y)
                error = np.abs(np.median(posterior["matrix"], axis=(0, 1)) - truth)
                hits = covered(posterior.interval("matrix"), truth)
                scores.append((error[missing].mean(), 100 * hits[missing].mean()))
                if "sigma2" in posterior:
                    noise.append(posterior.summary("sigma2").iloc[0])
            mad, coverage = np.mean(scores, axis=0)
            study.report(
                f"{method}, {rate:.0%} missing: MAD, coverage (mean of {count})",
                f"{mad:.3f}, {coverage:.1f}%",
                "{}, {}%".format(*paper[method]),
            )
    smallest = min(row["ess_bulk"] for row in noise)
    study.report(f"ProxMCMC: smallest ESS of σ² in {draws} draws", f"{smallest:.0f}")
    means = [row["mean"] for row in noise]
    study.report(
        "ProxMCMC: mean of σ² (the truth is 0.25)", f"{min(means):.3f} to {max(means):.3f}"
    )
    study.note("runs this short warn, and so does SAPG when its bound sets σ².")
