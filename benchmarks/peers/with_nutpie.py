"""The cases as PyMC models, sampled by nutpie."""

import cases
import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad


def envelope(case, sizes, count):
    """The paper's term for {Σ sizes ≤ α}, where the sizes are magnitudes or singular values."""
    alpha = pm.InverseGamma("alpha", *case.alpha)
    sums = pt.cumsum(pt.concatenate([-alpha[None], pt.sort(disconnected_grad(sizes))[::-1]]))
    root = pt.maximum(pt.max(sums / np.arange(1, count + 2)), 0)
    near, bound = disconnected_grad(pt.maximum(sizes - root, 0)), disconnected_grad(alpha + root)
    squares = pt.sum((sizes - near) ** 2) + (alpha - bound) ** 2
    pm.Potential("epigraph", -squares / (2 * case.smoothing) - case.volume * pt.log(alpha))


def observe(case, residual, count):
    sigma2 = pm.InverseGamma("sigma2", *case.sigma2)
    pm.Potential("y", -(count * pt.log(sigma2) + pt.sum(residual**2) / sigma2) / 2)


def regress(case, coef):
    """Constants, unless the compiled model is to serve other data sets."""
    root, target = case.root, case.target
    if case.reused:
        root = pm.Data("root", root, shape=root.shape)
        target = pm.Data("target", target, shape=target.shape)
    observe(case, target - pt.dot(root, coef), case.count)


def lasso(case):
    coef = pm.Flat("coef", shape=case.X.shape[1])
    grouped = case.kind == "group"
    sizes = pt.sqrt(pt.sum(coef.reshape((10, 3)) ** 2, axis=1)) if grouped else pt.abs(coef)
    envelope(case, sizes, 10)
    if case.kind == "constrained":
        pm.Potential("sum", -(coef.sum() ** 2) / 10 / (2 * case.smoothing))
    regress(case, coef)


def graphical(case):
    n, p = case.X.shape
    log_diagonal, below = pm.Flat("log_diagonal", shape=p), pm.Flat("below", shape=p * (p - 1) // 2)
    factor = pt.diag(pt.exp(log_diagonal))[np.tril_indices(p, -1)].set(below)
    precision = pm.Deterministic("precision", factor @ factor.T)
    envelope(case, pt.abs(precision[np.nonzero(1 - np.eye(p))]), p * (p - 1))
    powers = n + np.arange(p + 1.0, 1, -1)
    pm.Potential("data", log_diagonal @ powers - pt.sum(precision * (case.X.T @ case.X)) / 2)


def butterfly(case):
    coef, gamma = pm.Flat("coef", shape=(25, 25)), pm.Flat("gamma", shape=2)
    envelope(case, pt.abs(coef).ravel(), 625)
    surplus = pt.linalg.svd(coef, full_matrices=False, compute_uv=False)[20:]
    pm.Potential("rank", -pt.sum(surplus**2) / (2 * case.smoothing))
    regress(case, pt.concatenate([coef.ravel(), gamma]))


def completion(case):
    matrix, seen = pm.Flat("matrix", shape=case.Y.shape), np.nonzero(~np.isnan(case.Y))
    envelope(case, pt.linalg.svd(matrix, full_matrices=False, compute_uv=False), len(case.Y))
    observe(case, case.Y[seen] - matrix[seen], len(seen[0]))


def laplace(case):
    size = case.X.shape[1]
    b = pm.InverseGamma("b", *case.b)
    raw = pm.Laplace("raw", 0, b if case.centred else 1, shape=size)
    regress(case, pm.Deterministic("coef", raw if case.centred else b * raw))


def trend(case):
    b, raw = pm.InverseGamma("b", *case.b), pm.Laplace("raw", 0, 1, shape=case.hinges.shape[1])
    regress(case, b * raw)


MODELS = {"constrained": lasso, "group": lasso} | {
    model.__name__: model for model in (lasso, graphical, butterfly, completion, laplace, trend)
}


def compile_model(case):
    with pm.Model() as model:
        MODELS[case.kind](case)
    fixed = {model[name] for name in case.init}
    jittered = set(model.free_RVs) - fixed
    return nutpie.compile_pymc_model(model, initial_points=case.init, jitter_rvs=jittered)


def sample(compiled, case, seed):
    options = {"low_rank_modified_mass_matrix": True} if case.dense else {}
    options |= {"tune": min(case.warmup, 400), "maxdepth": case.depth}  # 400 is its default
    trace = nutpie.sample(
        compiled, draws=case.draws, chains=case.chains, seed=seed, progress_bar=False, **options
    )
    draws = {name: values.to_numpy() for name, values in trace.posterior.data_vars.items()}
    return cases.completed(case, draws, seed), trace.sample_stats["n_steps"].to_numpy()


def prepare(case):
    compiled = compile_model(case)
    return lambda seed: sample(compiled, case, seed)
