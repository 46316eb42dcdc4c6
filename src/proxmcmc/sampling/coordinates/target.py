"""A model in coordinates: a log-density of one flat vector, which is all that a sampler sees."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.base import Likelihood
from proxmcmc.model.terms import ProximalTerm, Term
from proxmcmc.sampling.coordinates.charts import Chart, Walled
from proxmcmc.sampling.coordinates.epigraph import ChartedEpigraph
from proxmcmc.sampling.coordinates.radius import Radius
from proxmcmc.sampling.coordinates.walls import Walls, side_by_side


class Target(Node):
    """The posterior of a flat vector of coordinates, which the charts decode in order."""

    _static = ("parameters", "labels")

    def __init__(
        self,
        parameters: Sequence[str],
        charts: Sequence[Chart],
        likelihood: Likelihood,
        terms: Sequence[Term],
    ) -> None:
        self.parameters = tuple(parameters)
        self.charts = tuple(charts)
        self.likelihood = likelihood
        self.terms = tuple(terms)
        names = [term._label() for term in terms]
        self.labels = tuple(
            f"{name} #{names[:index].count(name) + 1}" if name in names[:index] else name
            for index, name in enumerate(names)
        )

    @property
    def size(self) -> int:
        return sum(chart.size for chart in self.charts)

    def walls(self) -> Walls | None:
        """Those of all charts, in NumPy."""
        starts = np.cumsum([0, *(chart.size for chart in self.charts)]).tolist()
        parts = [
            (at, x.walls)
            for at, x in zip(starts, self.charts, strict=False)
            if isinstance(x, Walled)
        ]
        return side_by_side(parts, self.size) if parts else None

    def epigraphs(self) -> list[ChartedEpigraph]:
        return [term for term in self.terms if isinstance(term, ChartedEpigraph)]

    def names(self) -> list[str]:
        """The names that the user sees: the model's parameters, then each α."""
        return [*self.parameters, *(term.name for term in self.epigraphs())]

    def decode(self, position: Array) -> tuple[Values, Array]:
        """The model's parameters with the charts' by-products, and the log-Jacobian."""
        values: Values = {}
        log_jacobian, start = 0.0, 0
        for chart in self.charts:
            values[chart.name], part = chart.decode(position[start : start + chart.size], values)
            log_jacobian, start = log_jacobian + part, start + chart.size
        return values, log_jacobian

    def completed(self, values: Values) -> Values:
        """`values`, with each α set just inside its epigraph."""
        return values | {t.name: t._alpha_above(values[t.parameter]) for t in self.epigraphs()}

    def shrunken(self, values: Values, below: float = 0.2) -> Values | None:
        """`values` shrunk to the size that the priors on α expect, or None if the factor for that
        is not `below` the given one."""
        factors: dict[str, float] = {}
        for term in self.epigraphs():
            expected = float(term.prior.scale) / max(float(term.prior._tail_index()), 1.0)
            factor = expected / float(values[term.name])
            if factor < min(factors.get(term.parameter, 1.0), below):
                factors[term.parameter] = factor
        if not factors:
            return None
        return self.completed(values | {name: factors[name] * values[name] for name in factors})

    def encode(self, values: Values) -> np.ndarray:
        return np.concatenate([chart.encode(values) for chart in self.charts])

    def factors(self, values: Values) -> dict[str, Array]:
        """The logarithm of each factor of the posterior, by the name that messages give it."""
        priors = zip(self.labels, self.terms, strict=True)
        return {
            "log_likelihood": self.likelihood(values),
            **{f"the prior {label}": term._log_density(values) for label, term in priors},
        }

    def log_density(self, position: Array) -> Array:
        values, log_jacobian = self.decode(position)
        return sum(self.factors(values).values()) + log_jacobian

    def barrier(self, position: Array) -> Array:
        """A term that keeps a search for the mode away from P(θ) = 0.

        If the prior on α does not vanish at zero, a normalised epigraph has a pole there. It holds
        little mass, but a search would fall into it and chains would never climb out.
        """
        values, total = self.decode(position)[0], jnp.zeros(())
        for term in self.epigraphs():
            radius = term._radius
            size = values[term.name] if radius is None else radius(values[term.parameter]) + 1e-150
            power = term._volume_power + 1
            total -= power * jnp.log1p(term.prior.scale / (power + term.prior._tail_index()) / size)
        return total

    def rounded(self, step_size: Array) -> "Target":
        """The same log-density, with forces that suit leapfrog steps of this size; see `Radius`.
        Those steps keep within the walls by themselves."""
        charts = (x._replace(guarded=False) if isinstance(x, Walled) else x for x in self.charts)
        return jax.tree.map(
            lambda node: node.rounded(step_size) if isinstance(node, Radius) else node,
            self._replace(charts=tuple(charts)),
            is_leaf=lambda node: isinstance(node, Radius),
        )

    def smoothed(self) -> dict[str, ProximalTerm]:
        """The terms that an envelope stands in for, by label."""
        return {
            label: term
            for label, term in zip(self.labels, self.terms, strict=True)
            if isinstance(term, ProximalTerm) and term.smoothing is not None
        }

    def record(self, position: Array) -> tuple[Values, Values]:
        """What is kept of a draw: the parameters, and the distance from each smoothed set."""
        values, _ = self.decode(position)
        distances = {label: term._distance(values) for label, term in self.smoothed().items()}
        return {name: values[name] for name in self.names()}, distances
