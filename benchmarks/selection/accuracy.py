"""Coverage, discoveries and prediction over many data sets; and the plain lasso's warning."""

import warnings

import cases
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.linear_model import LassoCV

import proxmcmc as px


def one_set(case, seed):
    warnings.simplefilter("ignore")
    sample = cases.simulate(case, seed)
    fit = px.Lasso(select=True, random_state=seed, progress=False).fit(sample.X, sample.y)
    lasso, real, posterior = LassoCV().fit(sample.X, sample.y), sample.coef != 0, fit.posterior_
    (lower, upper), noise = fit.coef_interval().T, posterior.interval("sigma2")
    found = [int(name[1:]) for name in fit.selected(0.05).index]
    return {
        "coverage": np.mean(((lower <= sample.coef) & (sample.coef <= upper))[real])
        if real.any()
        else np.nan,
        "sigma2": noise[0] <= 1 <= noise[1],
        "found": real[found].sum() / real.sum() if real.any() else np.nan,
        "fdr": np.mean(~real[found]) if found else 0.0,
        "any found": bool(found),
        "warned": bool(posterior.problems or posterior.checks),
        "error": sample.error(fit.coef_, fit.intercept_),
        "LassoCV": sample.error(lasso.coef_, lasso.intercept_),
    }


def one_plain_set(case, seed):
    warnings.simplefilter("ignore")
    sample = cases.simulate(case, seed)
    fit = px.Lasso(random_state=seed, progress=False, chains=2, draws=250, warmup=100)
    posterior, real = fit.fit(sample.X, sample.y).posterior_, sample.coef != 0
    lower, upper = fit.coef_interval().T
    return {
        "warned": bool(posterior.checks),
        "coverage": np.mean(((lower <= sample.coef) & (sample.coef <= upper))[real])
        if real.any()
        else np.nan,
        "sigma2": np.median(posterior["sigma2"]),
    }


def main(names, sets, measure=one_set):
    print(f"Means over {sets} data sets, with their standard errors")
    for case in names:
        rows = Parallel(-1)(delayed(measure)(case, seed) for seed in range(sets))
        table = pd.DataFrame(rows, dtype=float)
        cells = (f"{name} {x.mean():.3f} ({x.sem():.3f})" for name, x in table.items())
        print(f"{case:7}", "  ".join(cells), flush=True)


def plain(names, sets):
    main(names, sets, one_plain_set)
