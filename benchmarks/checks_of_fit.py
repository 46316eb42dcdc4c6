"""How often the checks of fit warn: of data that suit their model, and of data that do not.

python benchmarks/checks_of_fit.py [DATA_SETS] [CASE ...]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import proxmcmc as px


def table(rng, n, p):
    """Correlated columns, and a linear predictor of variance about 1 that uses them all."""
    X = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    coef = rng.laplace(size=p)
    return X, X @ coef / np.linalg.norm(coef)


def regression(estimator, response, n=100, p=5):
    def case(rng):
        X, eta = table(rng, n, p)
        return estimator(), (X, response(rng, eta)), {}

    return case


def family(name, **options):
    return lambda: px.PenalizedRegressor(family=name, **options)


def normal(rng, eta):
    return eta + rng.normal(size=len(eta))


def student(nu):
    return lambda rng, eta: eta + rng.standard_t(nu, len(eta))


def poisson(level):
    return lambda rng, eta: rng.poisson(np.exp(level + eta / 2))


def negative_binomial(level, size):
    return lambda rng, eta: rng.poisson(
        np.exp(level + eta / 2) * rng.gamma(size, 1 / size, len(eta))
    )


def classes(level):
    return lambda rng, eta: rng.logistic(size=len(eta)) < level + eta


def with_outlier(rng, eta):
    return normal(rng, eta) + 10 * (np.arange(len(eta)) == 0)


def inflated(rng, eta):
    return poisson(2)(rng, eta) * (rng.random(len(eta)) < 0.7)


def sparse(rng):
    X = rng.normal(size=(100, 200))
    return px.Lasso(select=True), (X, normal(rng, X[:, :5].sum(axis=1))), {}


def exposed(name, logged, low, high):
    def case(rng):
        (X, eta), exposure = table(rng, 100, 5), rng.uniform(low, high, 100)
        y = rng.poisson(10 * exposure / high * np.exp(eta / 2))
        return family(name)(), (X, y), {"offset": np.log(exposure) if logged else exposure}

    return case


def trend(correlation, n=200, **options):
    def case(rng):
        x, noise = np.linspace(0, 1, n), rng.normal(size=n)
        for at in range(1, n):
            noise[at] = correlation * noise[at - 1] + np.sqrt(1 - correlation**2) * noise[at]
        shape = 3.0 * (x > 0.4) if options.get("order") == 0 else 8 * abs(x - 0.4)
        return px.TrendFilter(**options), (x, shape + noise), {}

    return case


def smooth_trend(rng):
    x = rng.uniform(0, 10, 300)
    return px.TrendFilter(), (x, normal(rng, 3 * np.sin(x))), {}


def graph(noise):
    return lambda rng: (px.GraphicalLasso(), (noise(rng, (100, 8)).cumsum(axis=1),), {})


def completion(outlier):
    def case(rng):
        cells = rng.normal(size=(60, 2)) @ rng.normal(size=(2, 10)) + rng.normal(0, 0.5, (60, 10))
        cells[rng.random(cells.shape) < 0.2] = np.nan
        cells[0, 0] = -999 if outlier else cells[0, 0]
        return px.MatrixCompletion(max_rank=3, warmup=100), (cells,), {}

    return case


SUITED = {
    "normal, 20 × 3": regression(px.Lasso, normal, 20, 3),
    "normal, 100 × 5": regression(px.Lasso, normal),
    "normal, 40 × 60": regression(px.Lasso, normal, 40, 60),
    "normal, 5,000 × 5": regression(px.Lasso, normal, 5000),
    "select, 100 × 200": sparse,
    "Student's t": regression(family("student_t"), student(3)),
    "two classes": regression(px.PenalizedClassifier, classes(-1)),
    "Poisson, mean 0.4": regression(family("poisson"), poisson(-1)),
    "Poisson, mean 1,000": regression(family("poisson"), poisson(7)),
    "Poisson, log exposure": exposed("poisson", True, 1.5, 200),
    "negative binomial": regression(family("negative_binomial"), negative_binomial(1, 1)),
    "negative binomial, log exposure": exposed("negative_binomial", True, 2, 6),
    "trend, a bend": trend(0),
    "trend, a sine": smooth_trend,
    "trend, a step, select": trend(0, order=0, select=True),
    "graph": graph(np.random.Generator.standard_normal),
    "completion": completion(False),
}
UNSUITED = {
    "variance 2 × mean": regression(family("poisson"), negative_binomial(1.4, 4.5)),
    "offset not logged, 1 to 200": exposed("poisson", False, 1, 200),
    "offset not logged, 1 to 10": exposed("negative_binomial", False, 1, 10),
    "30% more zeros": regression(family("negative_binomial"), inflated, 200),
    "one outlier of 10 σ": regression(px.Lasso, with_outlier),
    "t noise, ν = 3": regression(px.Lasso, student(3), 200),
    "log-normal response": regression(px.Lasso, lambda rng, eta: np.exp(normal(rng, eta) / 2)),
    "spread × 1.5 for each sd": regression(
        px.Lasso, lambda rng, eta: 2 * eta + 1.5**eta * rng.normal(size=len(eta)), 200
    ),
    "a parabola": regression(px.Lasso, lambda rng, eta: normal(rng, 2 * eta + eta**2 / 2), 200),
    "about 4 events": regression(px.PenalizedClassifier, classes(-3.7)),
    "trend, correlation 0.5": trend(0.5),
    "trend, correlation 0.8": trend(0.8),
    "trend, correlation 0.5, select": trend(0.5, select=True),
    "steps, correlation 0.5": trend(0.5, order=0),
    "graph, t noise": graph(lambda rng, size: rng.standard_t(2, size)),
    "completion, a cell of −999": completion(True),
}


def checks_of(case, seed):
    estimator, data, named = case(np.random.default_rng(seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = estimator.set_params(random_state=seed, progress=False, draws=250, chains=2)
        return fit.fit(*data, **named).posterior_.checks


def main(count=200, *wanted):
    for heading, cases, runs in [
        ("suited", SUITED, int(count)),
        ("not", UNSUITED, int(count) // 4),
    ]:
        for name, case in cases.items():
            if not wanted or any(word in name for word in wanted):
                found = [checks_of(case, seed) for seed in range(runs)]
                starts = [" ".join(check.split()[:4]) for checks in found for check in checks]
                commonest = pd.Series(starts, dtype=object).value_counts()[:2].to_dict()
                share = np.mean([bool(checks) for checks in found])
                print(f"{heading:7}{name:34}{share:6.1%} of {runs}  {commonest}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
