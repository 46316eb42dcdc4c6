"""The slack coordinate, which replaces an epigraph's α."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import brentq

from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.charts import Chart
from proxmcmc.model.radius import Radius
from proxmcmc.model.terms import Epigraph


class Slack(Chart):
    """α as a function of P = P(θ) and a free coordinate u:

        α = P + B·(exp(softplus(u) / k) − 1) + w·(u − log(w·k / B)),      B = P + m.

    With w = 0 this maps the line onto α > P, so the exact posterior needs no projection. Given θ,
    log(α / P) is close to exponential with rate k = (volume power) + (tail index of α's prior),
    which makes u close to a standard logistic variable, independent of θ. The simpler α = P + eᵘ
    has a doubly exponential tail, in which leapfrog steps diverge. B is the `Radius`.

    With smoothing, w = √(λ·(1 + ‖∂P‖²)) is the width of the envelope's wall. The last term takes
    over where the slack falls below w, so the wall has unit width in u whatever λ is.

    Any positive k, m and w give the same posterior; they only set the speed.
    """

    _static = ("parameter",)

    def __init__(self, term: Epigraph, radius: Radius) -> None:
        super().__init__(term.name, ())
        self.parameter = term.parameter
        self.radius = radius
        self.rate = term._decay_rate()
        self.wall = None if term.smoothing is None else wall_width(radius, term.smoothing)

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        (u,) = coordinates
        base = self.radius(earlier[self.parameter])
        growth = jax.nn.softplus(u) / self.rate
        alpha = base * jnp.exp(growth) - self.radius.offset
        log_slope = jnp.log(base / self.rate) + growth + jax.nn.log_sigmoid(u)
        if self.wall is None:
            return alpha, log_slope
        alpha += self.wall * (u - jnp.log(self.wall * self.rate / base))
        return alpha, jnp.logaddexp(log_slope, jnp.log(self.wall))

    def encode(self, values: Values) -> np.ndarray:
        """The u of the given α, or the foot of the wall if that α lies outside the epigraph."""
        base, wall = self.radius.of(values[self.parameter]), self.wall or 0.0
        foot = np.log(wall * self.rate / base) if wall else 0.0
        slack = float(values[self.name]) + self.radius.offset - base
        if not slack > 0:
            return np.array([foot])

        def miss(u: float) -> float:
            return base * np.expm1(np.logaddexp(0, u) / self.rate) + wall * (u - foot) - slack

        high = max(foot, self.rate * np.log1p(slack / base)) + 1
        return np.array([brentq(miss, -800, high)])


def wall_width(radius: Radius, smoothing: float) -> float:
    return float(np.sqrt(smoothing * (1 + radius.slope**2)))
