"""Censored survival times under a sparse-group penalty: proxmcmc ships neither."""

import jax.numpy as jnp
import numpy as np

import proxmcmc as px

rng = np.random.default_rng(0)
truth = np.array([[0.8, -0.6, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]])  # a group in each row
X = rng.normal(size=(300, 3, 3))
lifetime = rng.weibull(1.5, 300) * np.exp(-np.tensordot(X, truth) / 1.5)


def weibull(p, data):
    X, time, died = data
    log_risk = p["intercept"] + jnp.tensordot(X, p["beta"]) + p["shape"] * jnp.log(time)
    return jnp.sum(died * (jnp.log(p["shape"] / time) + log_risk) - jnp.exp(log_risk))


def value(x):
    return jnp.abs(x).sum() + jnp.linalg.norm(x, axis=1).sum()


def prox(x, step):
    x = x - jnp.clip(x, -step, step)
    return x - step * x / jnp.maximum(jnp.linalg.norm(x, axis=1, keepdims=True), step)


model = px.Model(
    params={"beta": px.Real((3, 3)), "intercept": px.Real(), "shape": px.Positive()},
    log_likelihood=weibull,
    data=(X, np.minimum(lifetime, 1.5), lifetime < 1.5),
    priors=[
        px.Prior("shape", px.Gamma(shape=2, rate=1)),
        px.Epigraph("beta", px.penalties.Custom(value, prox), px.InverseGamma(shape=1, scale=1)),
    ],
)
posterior = px.sample(model, seed=0)
print(posterior.summary().round(2).to_string())
