"""The data and priors of each case, in NumPy alone, so that a library pays only for its imports."""

from types import SimpleNamespace

import numpy as np

VAGUE = (0.01, 0.01)  # inverse gammas are given as (shape, scale)


def case(kind, **fields):
    defaults = {"sigma2": VAGUE, "volume": 0, "chains": 4, "draws": 1000, "identical": True}
    defaults |= {"init": {}, "warmup": 500, "depth": 10, "reused": False}
    return SimpleNamespace(kind=kind, **defaults | fields)


def start_at(name, value, penalty):
    """Where the peers begin. Under the paper's priors on α, chains that begin at random can settle
    in a second mode near zero."""
    return {name: value, "alpha": np.array(1.01 * penalty)}


def least_squares(X, y):
    coef = np.linalg.lstsq(X, y)[0]
    return start_at("coef", coef, np.abs(coef).sum()) | {"sigma2": np.var(y - X @ coef)}


def sufficient(X, y, flat=0):
    """With [X, y] = Q·[root, target], ‖y − X·coef‖ = ‖target − root·coef‖ in at most p + 1 rows.

    X and y must be orthogonal to the `flat` columns that are integrated out under flat priors.
    Each of those costs one row of the count.
    """
    triangle = np.linalg.qr(np.c_[X, y], mode="r")
    root, target = triangle[:, :-1].copy(), triangle[:, -1].copy()
    return {"root": root, "target": target, "count": len(y) - flat}


def regression(kind, X, y, **fields):
    return case(kind, X=X, y=y, init=least_squares(X, y), **sufficient(X, y), **fields)


def completed(case, draws, seed):
    """A peer's draws, with what was integrated out drawn given them, as proxmcmc does."""
    if case.kind not in ("laplace", "trend"):
        return draws
    rng, sd = np.random.default_rng(seed), np.sqrt(draws["sigma2"])
    if case.kind == "laplace":
        return draws | {"intercept": rng.normal(0, sd / np.sqrt(len(case.y)))}
    line = rng.normal(case.y @ case.line, sd[..., None]) @ case.line.T
    return draws | {"trend": line + draws["b"][..., None] * draws["raw"] @ case.hinges.T}


def read(data, name):
    return np.loadtxt(data / name, delimiter=",", skiprows=1)


def lasso(data):
    table = read(data, "diabetes.csv")
    X, y = table[:, :-1], table[:, -1] / table[:, -1].std(ddof=1)
    return regression("lasso", X, y, alpha=(12, 1), volume=10, smoothing=1e-3)


def microbiome(rng):
    X = rng.uniform(size=(1000, 10))
    X /= X.sum(axis=1, keepdims=True)
    truth = np.r_[1.0, -1.0, np.zeros(8)]
    return X, X @ truth + rng.normal(0, 0.1, 1000), truth


def constrained(data):
    X, y, _ = microbiome(np.random.default_rng(0))
    return regression("constrained", X, y, alpha=(11, 1), smoothing=1e-5)


def group(data):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 30))
    y = X @ np.repeat([0.5, 1, 1.5, *np.zeros(7)], 3) + rng.normal(0, 0.5, 300)
    return regression("group", X, y, alpha=(31, 1), sigma2=(0.1, 0.1), smoothing=1e-6)


def graphical(data):
    X = read(data, "cytometry.csv")
    return case("graphical", X=X - X.mean(axis=0), alpha=(12, 1), smoothing=0.01)


def butterfly(data):
    rng = np.random.default_rng(2000)
    truth = np.loadtxt(data / "butterfly.csv", delimiter=",")
    X, Z = rng.normal(size=(2000, 25, 25)), rng.normal(size=(2000, 2))
    y = Z.sum(axis=1) + np.tensordot(X, truth) + rng.normal(size=2000)
    fitted = np.linalg.lstsq(np.c_[Z, X.reshape(2000, -1)], y)[0]
    start = fitted[2:].reshape(25, 25)
    alpha = (2, np.linalg.norm(start, "nuc"))
    fields = {"X": X, "y": y, "Z": Z, "alpha": alpha, "smoothing": 1e-3}
    fields["init"] = start_at("coef", start, np.abs(start).sum()) | {"gamma": fitted[:2]}
    fields |= sufficient(np.c_[X.reshape(2000, -1), Z], y)
    return case("butterfly", chains=2, draws=500, depth=8, **fields)


def completion(data):
    rng = np.random.default_rng(0)
    Y = rng.normal(rng.normal(size=(50, 2)) @ rng.normal(size=(2, 50)), 0.5)
    Y[rng.permutation(2500).reshape(50, 50) < 1250] = np.nan
    start = np.nan_to_num(Y) + rng.normal(0, 0.1, Y.shape)
    # Just outside the epigraph, since nutpie refuses a start at which a gradient is zero.
    alpha = np.array(np.linalg.norm(start, "nuc") - 0.1)
    init = {"matrix": start, "alpha": alpha, "sigma2": np.array(0.01)}
    fields = {"Y": Y, "init": init, "alpha": (2501, 1), "smoothing": 0.01}
    return case("completion", chains=2, warmup=300, depth=7, **fields)


def laplace(X, y, **fields):
    """The peers' Laplace scale b stands for α / (p + 1), so the two priors are close, not equal."""
    X, y = (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()
    fields |= sufficient(X, y, flat=1)
    return case("laplace", X=X, y=y, b=(1, 1 / (X.shape[1] + 1)), identical=False, **fields)


def diabetes(data):
    table = read(data, "diabetes.csv")
    return laplace(table[:, :-1], table[:, -1], centred=True)


def eyedata(data):
    table = read(data, "eyedata.csv")
    place = (data / "eyedata.csv").read_text().split("\n")[0].split(",").index("TRIM32")
    return laplace(np.delete(table, place, axis=1), table[:, place], centred=False)


def trend(data):
    x = np.linspace(0, 1, 100)
    y = np.random.default_rng(0).normal(4 * np.abs(x - 0.3) + np.sin(8 * x), 0.3)
    hinges = np.maximum(x[:, None] - x[1:-1], 0)
    line = np.linalg.qr(np.vander(x, 2))[0]
    hinges -= line @ line.T @ hinges  # the line has a flat prior, so this only removes correlation
    y = (y - y.mean()) / y.std()
    fields = {"x": x, "y": y, "hinges": hinges, "line": line, "b": (1, 1 / 99)}
    fields |= sufficient(hinges, y - line @ line.T @ y, flat=2)
    return case("trend", identical=False, chains=2, init={"b": np.array(1.0)}, **fields)


# Each case's title, and the least speed-up that we aim for.
CASES = {
    lasso: ("Lasso, the paper's density", 25),
    constrained: ("Constrained lasso, the paper's density", 25),
    group: ("Group lasso, the paper's density", 25),
    graphical: ("Graphical lasso, cytometry", 4),
    butterfly: ("Butterfly regression", 7),
    completion: ("Nuclear-norm completion, 50 × 50", 15),
    diabetes: ("Laplace-prior lasso, diabetes", 3),
    eyedata: ("Laplace-prior lasso, eyedata", 5),
    trend: ("Trend filtering, n = 100", 5),
}
BY_NAME = {make.__name__: make for make in CASES}
