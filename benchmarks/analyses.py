"""The estimators at their defaults, on public data and on simulations with a known answer."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LassoCV
from sklearn.model_selection import RepeatedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import proxmcmc as px


def fit(label, estimator, *data):
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        post = estimator.set_params(random_state=0, progress=False).fit(*data).posterior_
    table = post.summary()
    print(
        f"{label}: {time.perf_counter() - began:.0f} s, {post.sample_stats['lp'].shape[1]} draws, "
        f"ESS ≥ {table[['ess_bulk', 'ess_tail']].min(axis=None):.0f}, "
        f"R-hat ≤ {table['r_hat'].max():.4f}, warnings: {[str(w.message) for w in caught]}",
        flush=True,
    )
    return estimator


def table(data, name, response, drop=()):
    frame = pd.read_csv(data / name).drop(columns=list(drop))
    return frame.drop(columns=response), frame[response]


def eyedata(data):
    fit("eyedata", px.Lasso(), *table(data, "eyedata.csv", "TRIM32"))


def riboflavin(data):
    fit("riboflavin", px.Lasso(), *table(data, "riboflavin.csv", "y"))


def prediction(data):
    for name, *columns in (("prostate.csv", "lpsa", ["train"]), ("eyedata.csv", "TRIM32")):
        X, y = (part.to_numpy() for part in table(data, name, *columns))
        results = []
        with warnings.catch_warnings(action="ignore"):  # short runs do for prediction
            for train, test in RepeatedKFold(n_splits=5, n_repeats=4, random_state=0).split(X):
                lasso = px.Lasso(draws=1000, chains=2, random_state=0).fit(X[train], y[train])
                peer = make_pipeline(StandardScaler(), LassoCV()).fit(X[train], y[train])
                errors = [(y[test] - model.predict(X[test])) ** 2 for model in (lasso, peer)]
                lower, upper = lasso.predict_interval(X[test], 0.9).T
                results.append([*errors, (lower < y[test]) & (y[test] < upper)])
        ours, theirs, hits = np.hstack(results).mean(axis=1)
        print(f"{name}: {ours / theirs:.3f} of LassoCV's error; 90% intervals cover {hits:.1%}")


def outcomes(data):
    fit("saheart", px.PenalizedClassifier(), *table(data, "saheart.csv", "chd"))
    for family in ("poisson", "negative_binomial"):
        counts = px.PenalizedRegressor(family=family)
        fit(f"biochemists, {family}", counts, *table(data, "biochemists.csv", "art"))
    with np.load(data / "eeg_alcohol.npz") as eeg:
        coarse = eeg["X"].reshape(-1, 16, 4, 16, 4).mean(axis=(2, 4))
        fit("eeg_alcohol at 16 × 16", px.MatrixRegression(), coarse, eeg["y"])


def compositions(data):
    for name, columns, covariates in (
        ("combo_bmi.csv", ["bmi"], ["calorie", "fat"]),
        ("crohn.csv", ["y", ["sample"]], []),
    ):
        lasso = fit(
            name, px.CompositionalLasso(covariates=covariates), *table(data, name, *columns)
        )
        parts = lasso.summary()[: len(lasso.coef_)].drop(covariates)
        print(
            "  by |mean| / sd:", ", ".join((parts["mean"] / parts["sd"]).abs().nlargest(12).index)
        )


def trends(data):
    for name, response in (("nile.csv", "flow"), ("global_temp.csv", "anomaly")):
        for order in (0, 1, 2):
            trend = fit(
                f"{name}, order {order}", px.TrendFilter(order=order), *table(data, name, response)
            )
            print(f"  steepest step: after {trend.x_[np.abs(np.diff(trend.trend_)).argmax()]:.0f}")
    for shape in ("increasing", "convex"):
        fit(
            f"global_temp.csv, {shape}",
            px.TrendFilter(shape=shape),
            *table(data, "global_temp.csv", "anomaly"),
        )


def long_trend(data):
    rng = np.random.default_rng(0)
    x = np.sort(rng.uniform(size=1000))
    truth = np.abs(x - 0.3) * 4 + np.sin(8 * x)
    lower, upper = fit("n = 1000", px.TrendFilter(), x, rng.normal(truth, 0.3)).trend_interval().T
    print(f"  the band covers {np.mean((lower < truth) & (truth < upper)):.1%}")


def completion(data):
    for rate in (0.25, 0.5, 0.75):
        scores = []
        for seed in range(5):
            rng = np.random.default_rng(seed)
            truth = rng.normal(size=(50, 2)) @ rng.normal(size=(2, 50))
            noisy = rng.normal(truth, 0.5)
            missing = rng.permutation(2500).reshape(50, 50) < rate * 2500
            found = fit(
                f"{rate:.0%} missing", px.MatrixCompletion(), np.where(missing, np.nan, noisy)
            )
            draws, ends = found.posterior_, found.matrix_interval()
            error = np.abs(np.median(draws["matrix"], axis=(0, 1)) - truth)
            hits = (ends[..., 0] < truth) & (truth < ends[..., 1])
            scores.append(
                [error[missing].mean(), hits[missing].mean(), np.median(draws["sigma2"]) ** 0.5]
            )
        print("  mean of 5: MAD {:.3f}, coverage {:.1%}, σ {:.3f}".format(*np.mean(scores, axis=0)))


def airquality(data):
    air = pd.read_csv(data / "airquality.csv")
    ends = fit("airquality", px.MatrixCompletion(), air).matrix_interval()
    widths = pd.DataFrame(np.diff(ends)[..., 0], columns=air.columns).where(air.isna()).mean()
    print(
        "  interval width over the column's sd:", (widths / air.std()).dropna().round(2).to_dict()
    )


STUDIES = (
    eyedata,
    riboflavin,
    prediction,
    outcomes,
    compositions,
    trends,
    long_trend,
    completion,
    airquality,
)

if __name__ == "__main__":
    studies = {study.__name__: study for study in STUDIES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="folder of the public data sets")
    parser.add_argument("--only", nargs="+", choices=studies, default=list(studies))
    options = parser.parse_args()
    for name in options.only:
        studies[name](options.data)
