"""An epigraph, with what its coordinates need to know."""

import math

import jax
import numpy as np

from proxmcmc._core.tracing import Array, Values, with_gradient
from proxmcmc.model.terms import Epigraph
from proxmcmc.sampling.coordinates.radius import Radius

TINY = 1e-150


class ChartedEpigraph(Epigraph):
    def __init__(self, term: Epigraph) -> None:
        vars(self).update(vars(term))
        self._radius: Radius | None = None  # set where α has the slack coordinate

    def _decay_rate(self) -> float:
        """Roughly the rate at which the density of log α decays above log P(θ)."""
        return max(self._volume_power + self.prior._tail_index(), 1.0)

    def _flat_radius(self) -> float:
        """The P(θ) below which θ's marginal prior is about flat."""
        return max(self.prior.scale / self._decay_rate(), 0.9 * math.exp(self._log_peak()))

    def _log_peak(self) -> float:
        """The last local maximum of the density of log α, before it is cut off at P(θ)."""
        logs = np.log(self.prior.scale) + np.linspace(-15, 15, 3001)
        height = self.prior._log_density(np.exp(logs), np) + (1 - self._volume_power) * logs
        rising = np.flatnonzero(np.diff(height) > 1e-9)
        return float(logs[rising[-1] + 1] if len(rising) else np.log(TINY))

    def _alpha_above(self, theta: Array) -> float:
        penalty = self.penalty._at(theta)
        return max(penalty * (1 + 1 / self._decay_rate()), self._flat_radius())

    def _log_density(self, values: Values) -> Array:
        if self.smoothing is None or self._radius is None or self._radius.rounding is None:
            return super()._log_density(values)
        # The wall's force must round P's kinks as the slack does, or the two would not cancel.
        point = jax.lax.stop_gradient(self._point(values))
        root, squares = self.penalty._epigraph_gap(*point)
        alpha = values[self.name]
        excess = self._radius(values[self.parameter], root) - alpha
        wall = with_gradient(squares / 2, excess, root)
        return self._smooth_part(values) - wall / self.smoothing
