"""An epigraph, with what its coordinates need to know."""

import jax

from proxmcmc._core.tracing import Array, Values, with_gradient
from proxmcmc.model.terms import Epigraph
from proxmcmc.sampling.coordinates.radius import Radius


class ChartedEpigraph(Epigraph):
    def __init__(self, term: Epigraph) -> None:
        vars(self).update(vars(term))
        self._radius: Radius | None = None  # set where α has the slack coordinate

    def _decay_rate(self) -> float:
        """Roughly the rate at which the density of log α decays above log P(θ)."""
        return max(self._volume_power + self.prior._tail_index(), 1.0)

    def _flat_radius(self) -> float:
        """The P(θ) below which θ's marginal prior is about flat."""
        return self.prior.scale / self._decay_rate()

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
