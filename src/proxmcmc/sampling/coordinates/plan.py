"""The choice of coordinates for a model, and of which terms need an envelope."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from proxmcmc._core.linalg import (
    Equalities,
    LinearSystem,
    complement,
    equations,
    intersection,
    solve_equalities,
)
from proxmcmc._core.polyhedra import Region
from proxmcmc._core.tracing import Values
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Parameter, Real
from proxmcmc.model.region import linear_region
from proxmcmc.model.terms import Constraint, Epigraph, ProximalTerm, Smoothing, Term
from proxmcmc.sampling.coordinates.charts import (
    Chart,
    Linear,
    Log,
    NearlyAligned,
    Walled,
    plain_chart,
)
from proxmcmc.sampling.coordinates.epigraph import ChartedEpigraph
from proxmcmc.sampling.coordinates.polyhedral import Polyhedral
from proxmcmc.sampling.coordinates.radius import Radius
from proxmcmc.sampling.coordinates.slack import Slack, wall_width
from proxmcmc.sampling.coordinates.target import Target
from proxmcmc.sampling.coordinates.walls import Walls
from proxmcmc.sampling.coordinates.whitening import Whitened, whiten
from proxmcmc.sets import NonNegative


class Plan:
    """How each term of a model is to be treated: exactly, or through an envelope.

    Attributes
    ----------
    smoothing : dict
        λ by the term's place in `terms`; None if the term is exact, "auto" if λ is still open, and
        zero if it is wanted exactly but has no exact coordinates.
    """

    def __init__(
        self, model: Model, smoothing: Smoothing, reparameterize: bool, walled: bool = False
    ) -> None:
        """Sets that have no chart are exact if the sampler can be `walled` in."""
        self._walled = walled
        self.params = model.params
        self.likelihood = model._likelihood().prepared()
        self.reparameterize = reparameterize
        terms = [ChartedEpigraph(t) if isinstance(t, Epigraph) else t for t in model._terms()]
        self.terms = [self._with_radius(term) for term in terms]
        self.smoothing: dict[int, Smoothing | None] = {}
        for index, term in enumerate(self.terms):
            if isinstance(term, ProximalTerm):
                wanted = smoothing if term.smoothing is None else term.smoothing
                exact = (
                    reparameterize and wanted in ("auto", 0) and not isinstance(term, Constraint)
                )
                self.smoothing[index] = None if exact else wanted
        self._charts = {name: self._constrain(name) for name in self.params}

    def _constrain(self, name: str) -> Chart:
        """The parameter's chart. The constraints that it enforces are marked as exact."""
        parameter, shape = self.params[name], self.params[name].shape
        own = {
            index: term
            for index, term in enumerate(self.terms)
            if isinstance(term, Constraint) and term.parameter == name
        }
        if not (own and self.reparameterize and not parameter._symmetric):
            return plain_chart(name, parameter)
        linear = {at: x for at, term in own.items() if (x := term.set._linear(shape)) is not None}
        wanted = [index for index in own if self.smoothing[index] in ("auto", 0)]
        exact = [index for index in wanted if index in linear]
        region = linear_region([own[index] for index in exact], parameter)
        smoothed = [
            (system, width)
            for index, system in linear.items()
            if len(system.A) and isinstance(width := self.smoothing[index], float) and width
        ]
        balls = {at: b for at in wanted if self._walled and (b := own[at].set._balls(shape))}
        if balls or (self._walled and region.faces is None):
            if parameter._positive and not exact:
                region = linear_region([Constraint(name, NonNegative())], parameter)
            inner = _null_space_chart(name, Real(shape), region.equalities, smoothed)
            if chart := _walled_chart(inner, region, [x for each in balls.values() for x in each]):
                self.smoothing |= dict.fromkeys([*exact, *balls])
                return chart
        if parameter._positive and (region.faces is None or not exact):
            return plain_chart(name, parameter)
        for index in exact:
            if region.faces is not None or not len(linear[index].G):
                self.smoothing[index] = None
        if region.faces is not None and len(region.faces.h):
            return Polyhedral(name, shape, region, region.faces)
        return _null_space_chart(name, parameter, region.equalities, smoothed)

    def target(self) -> Target:
        """The flat log-density. Every λ must have been chosen."""
        terms = self._smoothed_terms()
        charts = [self._whitened(self._charts[name], terms) for name in self.params]
        charts.sort(key=lambda chart: isinstance(chart, Whitened))  # it needs σ² first
        charts += [_alpha_chart(term) for term in terms if isinstance(term, ChartedEpigraph)]
        return Target(list(self.params), charts, self.likelihood, terms)

    def unpenalised_target(self) -> Target:
        """The likelihood with the ordinary priors and the exact constraints only."""
        terms = [
            term._replace(smoothing=None) if isinstance(term, Constraint) else term
            for index, term in enumerate(self.terms)
            if index not in self.smoothing
            or (isinstance(term, Constraint) and self.smoothing[index] is None)
        ]
        charts = [self._charts[name] for name in self.params]
        return Target(list(self.params), charts, self.likelihood, terms)

    def with_exact_epigraphs(self) -> "Plan | None":
        """This plan with no envelope on any epigraph, or None if that is what it is."""
        smoothed = [
            index
            for index, term in enumerate(self.terms)
            if isinstance(term, ChartedEpigraph) and self.smoothing[index] is not None
        ]
        if not smoothed:
            return None
        exact = copy.copy(self)
        exact.reparameterize = True
        exact.terms = [exact._with_radius(term) for term in self.terms]
        exact.smoothing = self.smoothing | dict.fromkeys(smoothed)
        return exact

    def abandon_slack(self, mode: Values) -> bool:
        """Return to log α wherever the envelope's wall is wider than α's own range at the mode.

        There α follows its prior and not P(θ), and the slack would tie the two together.
        Returns whether anything changed.
        """
        changed = False
        for index, term in enumerate(self._smoothed_terms()):
            if isinstance(term, ChartedEpigraph) and term._radius and term.smoothing:
                spread = mode[term.name] / math.sqrt(term._decay_rate())
                if wall_width(term._radius, term.smoothing) > spread:
                    self.terms[index], changed = term._replace(_radius=None), True
        return changed

    def _smoothed_terms(self) -> list[Term]:
        return [
            term._replace(smoothing=self.smoothing[index]) if index in self.smoothing else term
            for index, term in enumerate(self.terms)
        ]

    def _with_radius(self, term: Term) -> Term:
        if not (self.reparameterize and isinstance(term, ChartedEpigraph)):
            return term
        shape = self.params[term.parameter].shape
        return term._replace(_radius=Radius(term.penalty, shape, term._flat_radius()))

    def _whitened(self, chart: Chart, terms: Sequence[Term]) -> Chart:
        """`chart`, whitened for the first epigraph on its parameter."""
        for term in terms:
            if isinstance(term, ChartedEpigraph) and term.parameter == chart.name and term._radius:
                return whiten(chart, self.likelihood, term._radius)
        return chart


def _alpha_chart(term: ChartedEpigraph) -> Chart:
    return Log(term.name, ()) if term._radius is None else Slack(term, term._radius)


def _walled_chart(
    inner: Chart, region: Region, balls: Sequence[tuple[np.ndarray, np.ndarray]]
) -> Chart | None:
    """None if the walls leave no interior."""
    if not inner.size:
        return None
    walls = Walls(region.G, region.h, tuple(balls))
    if isinstance(inner, Linear):
        walls = walls.through(inner.origin, inner.basis)
    else:
        walls = walls.through(np.zeros(inner.size), np.ones(inner.size))
    return None if (interior := walls.interior()) is None else Walled(inner, walls, interior)


def _null_space_chart(
    name: str,
    parameter: Parameter,
    exact: Equalities,
    smoothed: Sequence[tuple[LinearSystem, float]],
) -> Chart:
    """Coordinates along all equations, and across the smoothed ones in units of √λ."""
    systems = [equations(*exact), *(system for system, _ in smoothed)]
    joint = solve_equalities(*intersection(systems, exact.normals.shape[1])[:2])
    if not len(joint.normals):
        return plain_chart(name, parameter)
    basis = joint.basis()
    if len(joint.normals) > len(exact.normals):
        across = joint.normals.T @ complement(exact.normals @ joint.normals.T)
        basis = np.hstack([basis, min(1.0, *(width**0.5 for _, width in smoothed)) * across])
    elif len(basis) > 50 + 8 * len(joint.normals) and basis.any(axis=1).all():
        return NearlyAligned(name, parameter.shape, joint)
    return Linear(name, parameter.shape, joint.origin, basis)
