"""y ~ family(intercept + ⟨X, coef⟩ + Z @ gamma + offset), with a structure on coef."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import engines, selection
from proxmcmc.analyses.baselines import Baselines
from proxmcmc.analyses.checking import MOST_ROWS_KEPT, checked_regression
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.few_effects import find_few_effects, misleading
from proxmcmc.analyses.flat_directions import default_alpha
from proxmcmc.analyses.outcomes import GaussianOutcome, GeneralizedOutcome, standardised
from proxmcmc.analyses.priors import Priors
from proxmcmc.analyses.sparse_regression import SparseFit
from proxmcmc.analyses.structures import Structure
from proxmcmc.analyses.zeros import with_replacement
from proxmcmc.families import FAMILIES
from proxmcmc.families.base import Family
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Real
from proxmcmc.model.terms import Constraint
from proxmcmc.posterior.draws import Draws, Labels
from proxmcmc.posterior.kinds.regression import (
    Composition,
    MatrixRegression,
    Regression,
    TableRegression,
)
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.settings import Settings
from proxmcmc.tables import condensing, lazy
from proxmcmc.tables.arrays import checked_matrices, column_names, require_rows, two_classes
from proxmcmc.tables.encoding import Encoded
from proxmcmc.tables.meaning import as_label, is_binary

_FEW_ROWS = 10


class Response(NamedTuple):
    """`values` are checked numbers or labels, or a Dask collection beside one of predictors."""

    name: str
    values: Any
    family: Family
    offset: Any = None
    # Not the offset's own name: a logarithm of a series keeps that of the series.
    offset_name: str = "offset"


def family_for(name: str, y: Any) -> Family:
    return FAMILIES[name if name != "auto" else "binomial" if is_binary(y) else "gaussian"]


@dataclass(frozen=True)
class RegressionAnalysis:
    structure: Structure
    settings: Settings
    priors: Priors
    fit_intercept: bool = True

    def fit_table(self, X: Encoded, y: Response, unpenalized: Any = None) -> Result:
        """`unpenalized` are names or positions of the table's columns."""
        return self._fit_rows(TableRegression(**_about(X, unpenalized), **_facts(y)), X, y)

    def fit_composition(self, X: Encoded, y: Response, covariates: Any, pseudocount: Any) -> Result:
        about = _about(X, covariates)
        parts = np.array(X.encoding.sources)[~np.array(about["unpenalised"])]
        if text := [name for name in X.encoding.levels if name in parts]:
            raise InputError(f"{checks.listing(text)} cannot be parts: name them as covariates.")
        if len(parts) < 2:
            raise InputError("A composition needs at least 2 parts, but there is 1 feature(s).")
        if pseudocount is not None:
            pseudocount = checks.positive_number("pseudocount", pseudocount)
        kind = Composition(pseudocount=pseudocount, **about, **_facts(y))
        kind, doubts = with_replacement(kind, X.values)
        result = self._fit_rows(kind, X, y)
        return replace(result, checks=(*doubts, *result.checks))

    @single_threaded_blas()
    def fit_matrices(self, X: Any, Z: Any, y: Response, entries: list[str] | None = None) -> Result:
        """X has shape (n, q, r), and Z has no penalty."""
        matrices, others = checked_matrices(X, Z)
        kind = MatrixRegression(entries=entries, **_facts(y))
        data = _observed(kind, np.column_stack([matrices.reshape(len(matrices), -1), others]), y)
        design = self._design(matrices, (), others, column_names(Z, others.shape[1], "z"))

        def arrange(coef: np.ndarray, gamma: np.ndarray) -> Values:
            return {"coef": coef, "gamma": gamma} if design.z_names else {"coef": coef}

        labels: dict[str, Labels] = {"gamma": (design.z_names,)} if design.z_names else {}
        return checked_regression(self._fit(kind, Baselines(design), data, arrange, labels), data)

    @single_threaded_blas()  # or the set-up's rounding would depend on the cores
    def _fit_rows(self, kind: TableRegression, X: Encoded, y: Response) -> Result:
        if self.priors.select:
            selection.require_served(self.settings, self.priors)
        data, count, whole = _rows(kind, X.values, y)
        rows, names, free = data.rows, np.array(kind.names), np.array(kind.unpenalised)
        design = self._design(
            rows[:, ~free] if free.any() else rows,
            names[~free].tolist(),
            rows[:, free],
            names[free].tolist(),
            count=count,
        )

        def arrange(penalised: np.ndarray, gamma: np.ndarray) -> Values:
            coef = np.empty((*penalised.shape[:-1], len(free)))
            coef[..., ~free], coef[..., free] = penalised, gamma
            return {"coef": coef}

        if self.priors.standardize and not self.structure.pooled:
            spreads = np.empty(len(free))
            spreads[~free], spreads[free] = design.spreads()
            kind = replace(kind, spreads=spreads.tolist())
        if self.fit_intercept:
            kind = replace(kind, words=[*kind.words, *_baselines_in_words(X)])
        baselines = Baselines.of(X, design, free, self.priors.normalize)
        if not self.priors.select:
            result = self._fit(kind, baselines, data, arrange, {"coef": (tuple(kind.names),)})
            return checked_regression(result, whole, count)
        fit = SparseFit(kind, baselines, data, self.structure, self.priors)
        words, free_names = self.priors.with_units(fit.in_words()), design.z_names
        del design, baselines  # a wide table is most of the memory
        described = self._described(fit.described(kind), words, free_names)
        result = selection.sampled(fit, described, None, self.settings)
        del fit
        return checked_regression(result, whole, count)

    def _design(self, *covariates: Any, count: int | None = None) -> Design:
        return Design(
            *covariates,
            fit_intercept=checks.flag("fit_intercept", self.fit_intercept),
            standardize=self.priors.standardize,
            pooled=self.structure.pooled,
            count=count,
            keep_constant=self.structure.keeps_constant_columns(),
        )

    def _fit(
        self,
        kind: Regression,
        baselines: Baselines,
        data: Responses,
        arrange: Callable[[np.ndarray, np.ndarray], Values],
        labels: dict[str, Labels],
    ) -> Result:
        """`arrange` gives the draws of coef and gamma as the user is to see them."""
        design = baselines.design
        units = standardised(data, design)[3] / design.scales
        statement = self.structure.state(design, units)
        wide, (penalty, sets) = baselines.shrunk(statement, units)
        conjugate = data.family.conjugate
        outcome = (GaussianOutcome if conjugate else GeneralizedOutcome)(
            wide.design, data, self.priors
        )
        alpha = default_alpha(design, data, *statement, self.priors)
        model = Model(
            params={"coef": Real(wide.design.shape), **outcome.params},
            log_likelihood=outcome.likelihood,
            priors=[
                *outcome.priors,
                self.priors.epigraph("coef", penalty, alpha),
                *(Constraint("coef", each) for each in sets),
            ],
        )
        words = self.priors.in_words(model, coef="the coefficients")
        kind = self._described(kind, words, design.z_names)
        few = find_few_effects(outcome, wide.design)
        few = few if few is not None and self.structure.can_select(design) else None

        def finish(values: Values, run: Run) -> Result:
            linear, own = outcome.split(values, np.random.default_rng(run.seed))
            linear["coef"] = wide.as_contrasts(values["coef"])
            draws = design.restore(linear, outcome.centre, outcome.scale)
            shown = arrange(draws["coef"], draws["gamma"])
            shown |= {"intercept": draws["intercept"], **own, "alpha": values["alpha"]}
            return Result(Draws(shown, labels), run, kind, checks=misleading(few, values["coef"]))

        return engines.draw(model, self.settings, finish)

    def _described(self, kind: Regression, priors: list[str], free: Sequence[str]) -> Regression:
        family = FAMILIES[kind.family]
        extras = ["an intercept"] * self.fit_intercept + ["an offset"] * (kind.offset is not None)
        total = " plus ".join(["a weighted sum of the predictors", *extras])
        words = [
            family.sentence.format(total=total, response=kind.response, classes=kind.classes),
            *kind.words,
            *priors,
        ]
        if flat := ["the intercept"] * self.fit_intercept + [repr(x) for x in free]:
            words.append(f"There is a flat prior, and no penalty, on {', '.join(flat)}.")
        return replace(kind, title=f"{family.title} of {kind.response}", words=words)


def _about(X: Encoded, unpenalized: Any) -> dict[str, Any]:
    free = X.encoding.named(unpenalized, X.numbered)
    if free.all():
        raise InputError("Every column is unpenalised, but at least one must be penalised.")
    return vars(X.encoding) | {"unpenalised": free.tolist()}


def _facts(y: Response) -> dict[str, Any]:
    return {
        "family": y.family.name,
        "response": y.name,
        "offset": None if y.offset is None else y.offset_name,
        "classes": [*map(as_label, two_classes(y.values)[0])] if y.family.binary else None,
    }


def _observed(kind: Regression, rows: np.ndarray, y: Response) -> Responses:
    require_rows(len(rows))
    values = two_classes(y.values)[1] if y.family.binary else y.values
    data = replace(kind.responses(rows, y.offset), observed=values)
    y.family.check_offset(values, data.offset)
    return data


def _baselines_in_words(X: Encoded) -> list[str]:
    rare = [
        f"{name}={X.encoding.levels[name][0]} ({counts[0]} of {sum(counts):,} rows)"
        for name, counts in X.encoding.counts.items()
        if len(counts) > 2 and counts[0] < min(_FEW_ROWS, max(counts) / 2)
    ]
    if not rare:
        return []
    return [
        f"The baseline {'; '.join(rare)} is rare, so its doubt is in the coefficient of every "
        "other level. Another can be named with baseline= or --baseline."
    ]


def _rows(
    kind: TableRegression, table: Any, y: Response
) -> tuple[Responses, int | None, Responses]:
    """The rows to fit; if they are condensed, how many they stand for; and the rows as they came,
    or from Dask a sample of them."""
    if lazy.is_lazy(table):
        moments, sample = lazy.condense_lazily(
            table, y.values, y.offset, kind.names, kind.transform
        )
        whole = Responses(y.family, sample.table[:, :-2], *sample.table[:, -2:].T)
    else:
        whole = _observed(kind, kind.transform(table), y)
        if not y.family.conjugate or len(table) <= max(MOST_ROWS_KEPT, 4 * len(kind.names)):
            return whole, None, whole
        moments = condensing.condense(whole.rows, whole.observed - whole.offset)
    rows = moments.table()
    return Responses(y.family, rows[:, :-1], np.zeros(len(rows)), rows[:, -1]), moments.rows, whole
