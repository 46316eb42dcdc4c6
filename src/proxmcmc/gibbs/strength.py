"""The epigraph prior, as a mixture over the penalty's strength ρ.

With α integrated out, the prior is a function of s = P(θ) alone: h(s) = ∫ₛ^∞ α⁻ᵛ·prior(α) dα, where
v is the volume's power. Its stand-in is

    g(s) = exp(−least·s)·(s + rate)^−shape  ∝  E exp(−ρ·s),    ρ = least + Gamma(shape, rate),

under which all else is conditionally Gaussian. Each move is made as if the prior were g, and then
accepted with the ratio of the weights h / g. So the stand-in sets only the speed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.gibbs.curves import KNOTS, Curve, invert_tail, log_tail, tabulate
from proxmcmc.model.terms import Epigraph


class StandIn(NamedTuple):
    shape: float
    rate: float
    least: float


class Strength:
    """An epigraph's h. `size` is the number of directions that its penalty bounds."""

    def __init__(self, term: Epigraph, size: int) -> None:
        self.curve = tabulate(term.prior, term._volume_power)
        self.prior, self._power, self._size = term.prior, term._volume_power, size

    def stand_in(self, visited: np.ndarray, proposed: np.ndarray) -> StandIn:
        """The g that is nearest to h, in logarithms, around these penalties. Its tail is no lighter
        than that of h, since a chain would stick wherever the weight is unbounded."""
        # Proposals show where the last g led astray, but a wild one must not decide the fit.
        depth = log_tail(self.curve, math.log(visited.max())) - self._size - 5
        reach = np.fmin(np.log(proposed[proposed > 0]), invert_tail(self.curve, np.array([depth])))
        logs = np.sort(np.r_[np.log(visited), reach])
        logs = logs[np.linspace(0, len(logs) - 1, 8).astype(int)]
        logs = (logs[:, None] + np.clip(logs.std(), 0.02, 1) * np.array([-1, 0, 1])).ravel()
        sizes, wanted = np.exp(logs), -np.array([log_tail(self.curve, t) for t in logs])
        slope = max(np.cov(wanted, sizes)[0, 1] / np.var(sizes, ddof=1), 0.0)
        leasts = min(slope, self._decay(sizes.max())) * np.linspace(0, 1, 21)
        rates = np.geomspace(1e-6 * sizes.min(), 1e4 * sizes.max(), 1000)
        bends, left = np.log1p(sizes / rates[:, None]), wanted - leasts[:, None] * sizes
        bends, left = (x - x.mean(axis=1, keepdims=True) for x in (bends, left))
        cross, squares = left @ bends.T, np.sum(bends**2, axis=1)
        shapes = np.clip(cross / squares, 1, max(self._power + (self.prior._tail_index() or 1), 1))
        misfit = np.sum(left**2, axis=1)[:, None] - 2 * shapes * cross + shapes**2 * squares
        row, column = np.unravel_index(misfit.argmin(), misfit.shape)
        return StandIn(float(shapes[row, column]), float(rates[column]), float(leasts[row]))

    def rival(self, penalty: float) -> float | None:
        """A smaller penalty that the prior favours so strongly that the posterior could have a
        second mode there, behind a valley that chains would not cross."""
        knots, _, tails = self.curve[:, self.curve[KNOTS] < math.log(penalty)]
        heights = tails + self._size * knots
        here = log_tail(self.curve, math.log(penalty)) + self._size * math.log(penalty)
        return math.exp(knots[heights.argmax()]) if heights.max() > here + 5 else None

    def alpha(self, penalty: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """α given s, where log h(α) = `depth` is log h(s) less a standard exponential."""
        return np.maximum(np.exp(invert_tail(self.curve, depth)), penalty)

    def _decay(self, beyond: float) -> float:
        """The exponential rate at which the prior falls, far out."""
        if self.prior._tail_index():
            return 0.0
        far = 1e3 * max(beyond, self.prior.scale) * np.array([1, 2])
        return max(-float(np.diff(self.prior._log_density(far, np))[0]) / far[0], 0.0)


@inlined
def draw_strength(stand_in: StandIn, penalty: float, rng: Generator) -> float:
    """ρ given s."""
    return stand_in.least + rng.standard_gamma(stand_in.shape) / (penalty + stand_in.rate)


@inlined
def log_strength_prior(stand_in: StandIn, log_rho: float) -> float:
    """The density of log ρ."""
    excess = math.exp(log_rho) - stand_in.least
    if not excess > 0:
        return -math.inf
    return (stand_in.shape - 1) * math.log(excess) - stand_in.rate * excess + log_rho


@step
def log_weight(curve: Curve, stand_in: StandIn, penalty: float) -> float:
    """log h(s) − log g(s)."""
    bend = stand_in.shape * math.log1p(penalty / stand_in.rate)
    return log_tail(curve, math.log(penalty)) + stand_in.least * penalty + bend
