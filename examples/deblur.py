"""Deblur a small image under total variation, and map the uncertainty."""

import sys

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import proxmcmc as px

down, across = np.mgrid[:20, :20]
truth = 1.0 * (np.hypot(down - 7, across - 7) < 4.5) + 0.6 * (
    (abs(down - 14) < 3) & (abs(across - 13) < 5)
)
blur = np.exp(-((down - across) ** 2) / 2)  # acts on the rows, and then on the columns
blur /= blur.sum(axis=1, keepdims=True)
seen = np.random.default_rng(0).normal(blur @ truth @ blur.T, 0.03)


def log_likelihood(p, data):
    blur, seen = data
    squares = jnp.sum((seen - blur @ p["image"] @ blur.T) ** 2)
    return -(seen.size * jnp.log(p["sigma2"]) + squares / p["sigma2"]) / 2


model = px.Model(
    params={"image": px.Real(truth.shape), "sigma2": px.Positive()},
    log_likelihood=log_likelihood,
    data=(blur, seen),
    priors=[
        px.Prior("sigma2", px.InverseGamma(shape=0.01, scale=1e-5)),
        px.Epigraph("image", px.penalties.TotalVariation(), px.InverseGamma(shape=1, scale=100)),
    ],
)
posterior = px.sample(model, seed=0, init={"image": seen, "sigma2": 1e-3})
pictures = {
    "Truth": truth,
    "Blurred, with noise": seen,
    "Posterior mean": posterior["image"].mean(axis=(0, 1)),
    "Width of the 95% interval": np.diff(posterior.interval("image"))[..., 0],
}
figure, row = plt.subplots(1, 4, figsize=(13, 3.2), layout="constrained")
for axes, (title, picture) in zip(row, pictures.items(), strict=True):
    style = (
        {"cmap": "viridis"} if title.startswith("Width") else {"cmap": "gray", "vmin": 0, "vmax": 1}
    )
    figure.colorbar(axes.imshow(picture, **style), shrink=0.8)
    axes.set(title=title, xticks=[], yticks=[])
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "deblur.png")
print(posterior)
