"""The slack coordinate, which replaces an epigraph's α."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import brentq

from proxmcmc._core.tracing import Array, Values
from proxmcmc.sampling.coordinates.charts import Chart
from proxmcmc.sampling.coordinates.epigraph import TINY, ChartedEpigraph
from proxmcmc.sampling.coordinates.radius import Radius


class Slack(Chart):
    """α as a function of P = P(θ) and a free coordinate u:

        αᵏ = Pᵏ + (Pᵏ + fᵏ)·eᵘ.

    This maps the line onto α > P, so the exact posterior needs no projection. Given θ, α follows
    α^(−volume power)·prior(α), cut off below P. That has a peak f (zero if there is none) and above
    it a tail of index k. The map is the quantile function of a log-logistic law with the same peak,
    tail and cut, so u is close to a standard logistic variable whatever θ is. The simpler
    α = P + eᵘ leaves doubly exponential tails, in which leapfrog steps diverge.

    With smoothing, w·(u − log(w·k / B)) is added to α. Here w = √(λ·(1 + ‖∂P‖²)) is the width of
    the envelope's wall, and B is P plus the radius's offset. This term takes over where the
    slack falls below w, so the wall has unit width in u whatever λ is.

    Any positive k, f and w give the same posterior; they only set the speed.
    """

    _static = ("parameter",)

    def __init__(self, term: ChartedEpigraph, radius: Radius) -> None:
        super().__init__(term.name, ())
        self.parameter = term.parameter
        self.radius = radius
        self.rate = term._decay_rate()
        self.log_peak = term._log_peak()
        self.wall = None if term.smoothing is None else wall_width(radius, term.smoothing)

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        (u,) = coordinates
        penalty = jnp.maximum(self.radius(earlier[self.parameter]), TINY)
        shifted = u + jax.nn.softplus(self.rate * (self.log_peak - jnp.log(penalty)))
        alpha = penalty * jnp.exp(jax.nn.softplus(shifted) / self.rate)
        log_slope = jnp.log(alpha / self.rate) + jax.nn.log_sigmoid(shifted)
        if self.wall is None:
            return alpha, log_slope
        foot = jnp.log(self.wall * self.rate / (penalty + self.radius.offset))
        return alpha + self.wall * (u - foot), jnp.logaddexp(log_slope, jnp.log(self.wall))

    def encode(self, values: Values) -> np.ndarray:
        """The u of the given α, or the foot of the wall if that α lies outside the epigraph."""
        penalty, wall = (
            max(self.radius.penalty._at(values[self.parameter]), TINY),
            self.wall or 0.0,
        )
        foot = np.log(wall * self.rate / (penalty + self.radius.offset)) if wall else 0.0
        alpha = float(values[self.name])
        if not alpha > penalty:
            return np.array([foot])
        shift = np.logaddexp(0, self.rate * (self.log_peak - np.log(penalty)))

        def miss(u: float) -> float:
            return (
                penalty * np.exp(np.logaddexp(0, u + shift) / self.rate) + wall * (u - foot) - alpha
            )

        high = max(foot, self.rate * np.log(alpha / penalty) - shift) + 1
        return np.array([brentq(miss, min(foot, -shift) - 800, high)])


def wall_width(radius: Radius, smoothing: float) -> float:
    return float(np.sqrt(smoothing * (1 + radius.slope**2)))
