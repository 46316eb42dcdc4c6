"""The choice of coordinates for a model, and of which terms need an envelope."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from proxmcmc._core.linalg import complement
from proxmcmc._core.tracing import Values
from proxmcmc.model.charts import Chart, Linear, Log
from proxmcmc.model.model import Model, joint_equalities
from proxmcmc.model.parameters import Parameter
from proxmcmc.model.radius import Radius
from proxmcmc.model.slack import Slack, wall_width
from proxmcmc.model.target import Target
from proxmcmc.model.terms import Constraint, Epigraph, ProximalTerm, Smoothing, Term
from proxmcmc.model.whitening import Whitened, whiten


class Plan:
    """How each term of a model is to be treated: exactly, or through an envelope.

    Attributes
    ----------
    smoothing : dict
        λ by the term's place in `terms`; None if the term is exact, "auto" if λ is still open, and
        zero if it is wanted exactly but has no exact coordinates.
    """

    def __init__(self, model: Model, smoothing: Smoothing, reparameterize: bool) -> None:
        self.params = model.params
        self.likelihood = model._likelihood()
        self.reparameterize = reparameterize
        self.terms = [self._with_radius(term) for term in model._terms()]
        self.smoothing = {
            index: self._treatment(term, smoothing if term.smoothing is None else term.smoothing)
            for index, term in enumerate(self.terms)
            if isinstance(term, ProximalTerm)
        }

    def _treatment(self, term: ProximalTerm, wanted: Smoothing) -> Smoothing | None:
        exact = self.reparameterize and _has_chart(term, self.params[term.parameter])
        return None if exact and wanted in ("auto", 0) else wanted

    def target(self) -> Target:
        """The flat log-density. Every λ must have been chosen."""
        terms = self._smoothed_terms()
        charts = [self._whitened(self._parameter_chart(name, terms), terms) for name in self.params]
        charts.sort(key=lambda chart: isinstance(chart, Whitened))  # it needs σ² first
        charts += [_alpha_chart(term) for term in terms if isinstance(term, Epigraph)]
        return Target(list(self.params), charts, self.likelihood, terms)

    def unpenalised_target(self) -> Target:
        """The likelihood with the ordinary priors and the exact constraints only."""
        terms = [
            term._replace(smoothing=None) if isinstance(term, Constraint) else term
            for index, term in enumerate(self.terms)
            if index not in self.smoothing
            or (isinstance(term, Constraint) and self.smoothing[index] is None)
        ]
        charts = [self._parameter_chart(name, terms) for name in self.params]
        return Target(list(self.params), charts, self.likelihood, terms)

    def with_exact_epigraphs(self) -> "Plan | None":
        """This plan with no envelope on any epigraph, or None if that is what it is."""
        smoothed = [
            index
            for index, term in enumerate(self.terms)
            if isinstance(term, Epigraph) and self.smoothing[index] is not None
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
            if isinstance(term, Epigraph) and term._radius and term.smoothing:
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
        if not (self.reparameterize and isinstance(term, Epigraph)):
            return term
        shape = self.params[term.parameter].shape
        return term._replace(_radius=Radius(term.penalty, shape, term._flat_radius()))

    def _parameter_chart(self, name: str, terms: Sequence[Term]) -> Chart:
        parameter = self.params[name]
        affine = [
            term
            for term in terms
            if isinstance(term, Constraint) and term.parameter == name
            if self.reparameterize and _has_chart(term, parameter)
        ]
        return _null_space_chart(name, parameter, affine) if affine else parameter._chart(name)

    def _whitened(self, chart: Chart, terms: Sequence[Term]) -> Chart:
        """`chart`, whitened for the first epigraph on its parameter."""
        for term in terms:
            if isinstance(term, Epigraph) and term.parameter == chart.name and term._radius:
                return whiten(chart, self.likelihood, term._radius)
        return chart


def _alpha_chart(term: Epigraph) -> Chart:
    return Log(term.name, ()) if term._radius is None else Slack(term, term._radius)


def _has_chart(term: ProximalTerm, parameter: Parameter) -> bool:
    if isinstance(term, Constraint):
        return parameter._unbounded and term.set._equalities() is not None
    return True


def _null_space_chart(name: str, parameter: Parameter, affine: Sequence[Constraint]) -> Chart:
    """Coordinates along the set, and across its smoothed equations in units of √λ."""
    exact = joint_equalities([term for term in affine if term.smoothing is None], parameter)
    normals, offsets = joint_equalities(affine, parameter)
    basis = complement(normals)
    basis[np.linalg.norm(basis, axis=1) < 1e-15] = 0  # an entry that the equations fix stays put
    if len(normals) > len(exact.normals):
        width = math.sqrt(min(term.smoothing for term in affine if term.smoothing is not None))
        across = normals.T @ complement(exact.normals @ normals.T)
        basis = np.hstack([basis, min(width, 1.0) * across])
    return Linear(name, parameter.shape, offsets @ normals, basis)
