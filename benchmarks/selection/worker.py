"""Fits data sets with one tool, in a process of its own.

Each tool is told the true number of effects if it can use it, and makes one fit before timing.
"""

import json
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path

import cases
import numpy as np


def with_proxmcmc(X, y, effects, seed, **options):
    import proxmcmc as px

    fit = px.Lasso(select=True, random_state=seed, progress=False, **options).fit(X, y)
    found = {"coef": fit.coef_, "intercept": fit.intercept_, "probability": fit.prob_nonzero_}
    return found | {"ends": fit.coef_interval().T}


def with_lassocv(X, y, effects, seed):
    from sklearn.linear_model import LassoCV

    fit = LassoCV().fit(X, y)
    return {"coef": fit.coef_, "intercept": fit.intercept_}


def with_millipede(X, y, effects, seed):
    """Its standard deviations are wrong for correlated columns, so it gives no intervals here."""
    import pandas as pd
    import torch
    from millipede import NormalLikelihoodVariableSelector

    torch.set_num_threads(1)  # two are slower
    table = pd.DataFrame(X).add_prefix("x").assign(y=y)
    selector = NormalLikelihoodVariableSelector(table, "y", S=effects, precompute_XX=True)
    selector.run(verbosity=None, seed=seed)
    *coef, intercept = selector.beta
    return {"coef": np.array(coef), "intercept": intercept, "probability": selector.pip.to_numpy()}


def with_susier(X, y, effects, seed):
    with tempfile.TemporaryDirectory() as folder:
        data, out = Path(folder, "data"), Path(folder, "out")
        np.vstack([X.T, y]).tofile(data)
        arguments = [
            Path(__file__).with_name("with_susier.R"),
            data,
            out,
            len(y),
            max(10, effects + 5),
            seed,
        ]
        subprocess.run(["Rscript", *map(str, arguments)], check=True, capture_output=True)
        numbers = np.fromfile(out)
    coef, probability, *ends = numbers[2:].reshape(4, -1)
    found = {"coef": coef, "intercept": numbers[1], "probability": probability, "ends": ends}
    return found | {"seconds": numbers[0]}


def with_debiased(X, y, effects, seed):
    """It is not meant for prediction."""
    from hidimstat import DesparsifiedLasso

    fit = DesparsifiedLasso(random_state=seed, n_jobs=2)
    fit.fit_importance(X, y)
    return {"ends": (fit.confidence_bound_min_, fit.confidence_bound_max_)}


def with_horseshoe(X, y, effects, seed):
    mcmc = _horseshoe()
    import jax

    mcmc.run(jax.random.key(seed), X, y, effects / (X.shape[1] - effects) / np.sqrt(len(y)))
    draws = {name: np.asarray(x) for name, x in mcmc.get_samples().items()}
    ends = np.quantile(draws["coef"], [0.025, 0.975], axis=0)
    return {
        "coef": draws["coef"].mean(axis=0),
        "intercept": draws["intercept"].mean(),
        "ends": ends,
    }


@cache
def _horseshoe():
    """Piironen and Vehtari's regularised form, with 2 × (500 + 500) iterations side by side."""
    import numpyro

    numpyro.set_host_device_count(2)
    import numpyro.distributions as dist

    def model(X, y, scale):
        sigma = numpyro.sample("sigma", dist.HalfCauchy(2.0))
        overall = numpyro.sample("overall", dist.HalfCauchy(1.0)) * scale * sigma
        local = numpyro.sample("local", dist.HalfCauchy(1.0).expand([X.shape[1]])) * overall
        slab = numpyro.sample("slab", dist.InverseGamma(2.0, 8.0))
        normal = numpyro.sample("normal", dist.Normal().expand([X.shape[1]]))
        coef = numpyro.deterministic("coef", normal * local / (1 + local**2 / slab) ** 0.5)
        intercept = numpyro.sample("intercept", dist.Normal(0, 10))
        numpyro.sample("y", dist.Normal(intercept + X @ coef, sigma), obs=y)

    options = {"num_chains": 2, "progress_bar": False, "jit_model_args": True}
    return numpyro.infer.MCMC(numpyro.infer.NUTS(model), num_warmup=500, num_samples=500, **options)


def run(tool, case, runs, python=None, **options):
    """What the tool found for each (data set, seed), with its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        command = [python or sys.executable, __file__, json.dumps([tool, case, runs, options]), out]
        subprocess.run(command, check=True)
        return [
            {name: np.array(x) for name, x in found.items()}
            for found in pickle.loads(out.read_bytes())
        ]


def work(tool, case, runs, options):
    fit, small = globals()[f"with_{tool}"], cases.simulate("one", 0)
    fit(small.X, small.y, 1, 0)
    for number, seed in runs:
        sample, began = cases.simulate(case, number), time.perf_counter()
        found = fit(sample.X, sample.y, max(int(np.sum(sample.coef != 0)), 1), seed, **options)
        found = {"seconds": time.perf_counter() - began} | found
        yield {name: np.asarray(x).tolist() for name, x in found.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    Path(sys.argv[2]).write_bytes(pickle.dumps(list(work(*json.loads(sys.argv[1])))))
