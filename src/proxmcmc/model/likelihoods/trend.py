"""A trend, as the integral of the jumps in one of its derivatives."""

from typing import Any, Self

import numpy as np
import scipy

from proxmcmc._core.deferred import jax, jit, jnp
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.base import Likelihood, Quadratic
from proxmcmc.model.likelihoods.gaussian import ridge_start

# The data rarely inform more directions than this, and each costs a row in every gradient.
_WHITENED = 128
_FOUND = 320  # directions, from which the start is fitted


class GaussianTrend(Likelihood):
    """y ~ N(trend at x, sigma2). "coef" holds the jumps of the order-th divided difference, so its
    L1 norm is that derivative's total variation.

    Each integration adds a constant with a flat prior. Given the rest it is normal, and "free"
    holds it in standard units. Where the sign of its derivative is prescribed, the constant is
    bounded by that derivative's extreme, and a softplus keeps it on the right side.

    Parameters
    ----------
    x : ndarray
        The sorted distinct places.
    places : ndarray
        The index in x of each y.
    signs : tuple
        For each derivative from 0 to the order: 1, −1, or 0 if its sign is free.
    jump_sign : int
        If it is not zero, "coef" is positive, and the jumps have that sign.
    weights : ndarray, optional
    waves : ndarray, optional
        Rows that are orthonormal under each place's weight. "cycle" holds their coefficients, which
        have a flat prior.
    """

    _static = ("signs", "jump_sign")
    Q: Array
    R: Array
    begin: Values
    spectrum: tuple[Array, Array, Array]

    def __init__(
        self,
        x: np.ndarray,
        places: np.ndarray,
        y: np.ndarray,
        signs: tuple[int, ...],
        jump_sign: int = 0,
        weights: np.ndarray | None = None,
        waves: np.ndarray | None = None,
    ) -> None:
        weights = np.ones(len(y)) if weights is None else weights
        order, counts = len(signs) - 1, np.bincount(places, weights)
        self.waves = np.zeros((0, len(x))) if waves is None else waves
        self.signs, self.jump_sign = signs, jump_sign
        self.gaps = [(x[j:] - x[:-j]) / j for j in range(1, order + 1)]
        self.roots, self.means = np.sqrt(counts), np.bincount(places, weights * y) / counts
        self.within = np.sum(weights * (y - self.means[places]) ** 2)
        self.count = float(weights.sum() - order - 1)
        self.noise = self._roughness(x, order)

    def prepared(self) -> Self:
        """The design's leading singular vectors come from a few passes of subspace iteration."""
        size, order = len(self.means), len(self.gaps)
        ready = self._replace()
        powers = [self._integral(np, np.ones(size - j), j) for j in range(order + 1)]
        ready.Q, ready.R = np.linalg.qr(self.roots[:, None] * np.transpose(powers))

        def forward(jumps: np.ndarray) -> np.ndarray:
            fits = self.roots * self._integral(np, _accumulate(np, jumps), order)
            return fits - fits @ ready.Q @ ready.Q.T

        def backward(rows: np.ndarray) -> np.ndarray:
            rows = self.roots * (rows - rows @ ready.Q @ ready.Q.T)
            for gaps in (*self.gaps, 1.0):
                rows = rows[:, :0:-1].cumsum(axis=1)[:, ::-1] * gaps
            return rows

        count = size - order - 1
        basis = np.random.default_rng(0).standard_normal((min(count, _FOUND), count))
        for _ in range(2):
            basis = np.linalg.qr(backward(np.linalg.qr(forward(basis).T)[0].T).T)[0].T
        turn, singular, left = np.linalg.svd(forward(basis), False)
        right, data = basis.T @ turn, self.roots * self.means
        projected = left @ data
        rest = np.sum((data - data @ ready.Q @ ready.Q.T - projected @ left) ** 2)
        everything = Quadratic("sigma2", right.T, singular, projected)
        ready.begin = ridge_start(everything, self.within + rest + 0.02 * self.noise, self.count)
        if self.jump_sign:
            jumps = self.jump_sign * ready.begin["coef"]
            ready.begin["coef"] = np.maximum(jumps, 0.1 * np.abs(jumps).mean() + 1e-12)
        ready.spectrum = right.T[:_WHITENED].copy(), singular[:_WHITENED], projected[:_WHITENED]
        return ready

    def reported(self, draws: Values) -> Values:
        with jax.enable_x64(True):
            trend = np.asarray(_trends(self, draws))
        return {"trend": trend} | {x: draws[x] for x in ("cycle", "sigma2", "alpha") if x in draws}

    def __call__(self, values: Values) -> Array:
        residual, _ = self._split(values)
        squares, sigma2 = residual @ residual + self.within, values["sigma2"]
        constants = self.trend(values)[1] if any(self.signs) else -jnp.sum(values["free"] ** 2) / 2
        return constants - (self.count * jnp.log(sigma2) + squares / sigma2) / 2

    def trend(self, values: Values) -> tuple[Array, Array]:
        """The trend at x, and the log-density of "free"."""
        _, level = self._split(values)
        derivative, log_density = (
            _accumulate(jnp, (self.jump_sign or 1) * values["coef"]),
            jnp.zeros(()),
        )
        for j, sign in reversed(list(enumerate(self.signs))):
            mean, sd = level[j] / self.R[j, j], jnp.sqrt(values["sigma2"]) / jnp.abs(self.R[j, j])
            score = values["free"][j]
            if sign:
                room = (sign * mean + jnp.min(sign * derivative)) / sd
                shifted = score + jnp.maximum(room, 0) - jnp.log1p(jnp.maximum(-room, 0))
                score = sign * (jax.nn.softplus(shifted) - room)
                log_density += jax.nn.log_sigmoid(shifted)
            log_density -= score**2 / 2
            level -= self.R[:, j] * (mean + sd * score)
            derivative += mean + sd * score
            if j:
                derivative = _accumulate(jnp, derivative * self.gaps[j - 1])
        return derivative, log_density

    def quadratic(self, name: str) -> Quadratic | None:
        return Quadratic("sigma2", *self.spectrum) if name == "coef" else None

    def start(self) -> Values:
        return self.begin

    def _split(self, values: Values) -> tuple[Array, Array]:
        """What the jumps and the cycle leave of the data: apart from polynomials, and along
        them."""
        fit = self._integral(
            jnp, _accumulate(jnp, (self.jump_sign or 1) * values["coef"]), len(self.gaps)
        )
        if "cycle" in values:
            fit += values["cycle"] @ self.waves
        left = self.roots * (self.means - fit)
        return left - self.Q @ (left @ self.Q), left @ self.Q

    def _integral(self, xp: Any, derivative: Array, times: int) -> Array:
        for gaps in reversed(self.gaps[:times]):
            derivative = _accumulate(xp, derivative * gaps)
        return derivative

    def _roughness(self, x: np.ndarray, order: int) -> float:
        """A noise variance to scale its prior by: from ties and from local differences."""
        ties = max(self.count + order + 1 - len(x), 0)
        rows = scipy.sparse.eye_array(len(x), format="csr")
        for j in range(1, min(3, len(x) - 1) + 1):
            rows = scipy.sparse.diags_array(1 / (x[j:] - x[:-j])) @ (rows[1:] - rows[:-1])
        local = (rows @ self.means) ** 2 / (rows**2 @ self.roots**-2)
        estimate = (self.within + local.sum()) / (ties + len(local))
        return max(float(estimate), 1e-8 * float(np.var(self.means)))


@jit
def _trends(likelihood: GaussianTrend, draws: Values) -> Array:
    return jax.vmap(jax.vmap(lambda values: likelihood.trend(values)[0]))(draws)


def _accumulate(xp: Any, steps: Array) -> Array:
    """Partial sums along the last axis, from zero."""
    return xp.concatenate([xp.zeros_like(steps[..., :1]), xp.cumsum(steps, axis=-1)], axis=-1)
