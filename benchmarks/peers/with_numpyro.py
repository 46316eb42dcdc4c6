"""The cases as NumPyro models."""

from concurrent.futures import ThreadPoolExecutor

import cases
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.distributions import constraints
from numpyro.infer import MCMC, NUTS, init_to_value

numpyro.enable_x64()


def flat(name, *shape):
    return numpyro.sample(name, dist.ImproperUniform(constraints.real, (), shape))


def envelope(case, sizes):
    """The paper's term for {Σ sizes ≤ α}, where the sizes are magnitudes or singular values."""
    alpha = numpyro.sample("alpha", dist.InverseGamma(*case.alpha))
    sums = jnp.cumsum(jnp.concatenate([-alpha[None], jnp.sort(sizes)[::-1]]))
    root = jnp.maximum(jnp.max(sums / jnp.arange(1, len(sums) + 1)), 0)
    near, bound = jax.lax.stop_gradient((jnp.maximum(sizes - root, 0), alpha + root))
    squares = jnp.sum((sizes - near) ** 2) + (alpha - bound) ** 2
    numpyro.factor("epigraph", -squares / (2 * case.smoothing) - case.volume * jnp.log(alpha))


def observe(case, residual, count):
    sigma2 = numpyro.sample("sigma2", dist.InverseGamma(*case.sigma2))
    numpyro.factor("y", -(count * jnp.log(sigma2) + jnp.sum(residual**2) / sigma2) / 2)


def regress(case, coef):
    observe(case, case.target - case.root @ coef, case.count)


def lasso(case):
    coef = flat("coef", case.X.shape[1])
    grouped = case.kind == "group"
    envelope(case, jnp.linalg.norm(coef.reshape(-1, 3), axis=1) if grouped else jnp.abs(coef))
    if case.kind == "constrained":
        numpyro.factor("sum", -(coef.sum() ** 2) / len(coef) / (2 * case.smoothing))
    regress(case, coef)


def graphical(case):
    n, p = case.X.shape
    log_diagonal, below = flat("log_diagonal", p), flat("below", p * (p - 1) // 2)
    factor = jnp.diag(jnp.exp(log_diagonal)).at[np.tril_indices(p, -1)].set(below)
    precision = numpyro.deterministic("precision", factor @ factor.T)
    envelope(case, jnp.abs(precision[~np.eye(p, dtype=bool)]))
    powers = n + np.arange(p + 1, 1, -1)
    numpyro.factor("data", powers @ log_diagonal - jnp.sum(case.X.T @ case.X * precision) / 2)


def butterfly(case):
    coef, gamma = flat("coef", 25, 25), flat("gamma", 2)
    envelope(case, jnp.abs(coef).ravel())
    surplus = jnp.linalg.svd(coef, compute_uv=False)[20:]
    numpyro.factor("rank", -jnp.sum(surplus**2) / (2 * case.smoothing))
    regress(case, jnp.concatenate([coef.ravel(), gamma]))


def completion(case):
    matrix, seen = flat("matrix", *case.Y.shape), ~np.isnan(case.Y)
    envelope(case, jnp.linalg.svd(matrix, compute_uv=False))
    observe(case, case.Y[seen] - matrix[seen], seen.sum())


def laplace(case):
    size = case.X.shape[1]
    b = numpyro.sample("b", dist.InverseGamma(*case.b))
    raw = numpyro.sample("raw", dist.Laplace(0, b if case.centred else 1).expand([size]))
    regress(case, numpyro.deterministic("coef", raw if case.centred else b * raw))


def trend(case):
    """Non-centred, which mixes several times faster than a prior on second differences."""
    b = numpyro.sample("b", dist.InverseGamma(*case.b))
    raw = numpyro.sample("raw", dist.Laplace().expand([case.hinges.shape[1]]))
    regress(case, b * raw)


MODELS = {"constrained": lasso, "group": lasso} | {
    model.__name__: model for model in (lasso, graphical, butterfly, completion, laplace, trend)
}


def chain(case, key):
    start = {name: jnp.asarray(value) for name, value in case.init.items()}
    kernel = NUTS(
        lambda: MODELS[case.kind](case),
        dense_mass=case.dense,
        max_tree_depth=case.depth,
        init_strategy=init_to_value(values=start),
    )
    mcmc = MCMC(kernel, num_warmup=case.warmup, num_samples=case.draws, progress_bar=False)
    mcmc.run(key, extra_fields=("num_steps",))
    return mcmc.get_samples(), mcmc.get_extra_fields()["num_steps"]


def on_threads(function, chains, seed, *data):
    keys = jax.random.split(jax.random.key(seed), chains)
    with ThreadPoolExecutor(chains) as pool:
        results = pool.map(lambda key: jax.device_get(function(key, *data)), keys)
    return jax.tree.map(lambda *parts: np.stack(parts), *results)


def prepare(case):
    """One compiled program for a whole chain, so that later runs hold no tracing either."""
    compiled = jax.jit(lambda key: chain(case, key)).lower(jax.random.key(0)).compile()

    def run(seed):
        draws, steps = on_threads(compiled, case.chains, seed)
        return cases.completed(case, draws, seed), steps

    return run
