"""y ~ family(intercept + ⟨X, coef⟩ + Z @ gamma + offset), with a structure on coef."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import selection
from proxmcmc.analyses.baselines import Baselines
from proxmcmc.analyses.checking import MOST_ROWS_KEPT, checked_regression
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.gaps import Imputation, without_trivial_gaps
from proxmcmc.analyses.priors import Priors
from proxmcmc.analyses.shrunk_regression import ShrunkFit
from proxmcmc.analyses.sparse_regression import SparseFit
from proxmcmc.analyses.structures import Structure
from proxmcmc.analyses.zeros import with_replacement
from proxmcmc.families import FAMILIES
from proxmcmc.families.base import WEAK_SCALE, Family
from proxmcmc.posterior.draws import Labels
from proxmcmc.posterior.kinds.regression import (
    Classification,
    Composition,
    MatrixRegression,
    Regression,
    TableRegression,
)
from proxmcmc.posterior.kinds.survival import Survival
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.result import Result
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.settings import Settings
from proxmcmc.tables import condensing, lazy
from proxmcmc.tables.arrays import as_classes, checked_matrices, column_names, require_rows
from proxmcmc.tables.encoding import Encoded
from proxmcmc.tables.meaning import as_label, is_binary
from proxmcmc.tables.survival import stratum_codes, with_strata

Kind = TypeVar("Kind", bound=Regression)

_FEW_ROWS = 10


class Response(NamedTuple):
    """`values` are checked numbers or labels, or a Dask collection beside one of predictors."""

    name: str
    values: Any
    family: Family
    offset: Any = None
    # Not the offset's own name: a logarithm of a series keeps that of the series.
    offset_name: str = "offset"
    weights: Any = None  # positive
    order: Sequence[Any] | None = None  # of the classes, unless they are sorted

    def classes(self) -> tuple[np.ndarray, np.ndarray]:
        return as_classes(self.values, self.family.binary, self.order)


def family_for(name: str, y: Any) -> Family:
    return FAMILIES[name if name != "auto" else "binomial" if is_binary(y) else "gaussian"]


@dataclass(frozen=True)
class RegressionAnalysis:
    structure: Structure
    settings: Settings
    priors: Priors
    fit_intercept: bool = True
    impute: bool = False

    def fit_table(self, X: Encoded, y: Response, unpenalized: Any = None) -> Result:
        """`unpenalized` are names or positions of the table's columns."""
        kind = TableRegression if y.family.basis(1) is None else Classification
        if kind is Classification and y.offset is not None:
            raise InputError(
                "An offset would add to all classes alike, and have no effect. Drop it."
            )
        if "cutpoints" in y.family.parameters() and not self.fit_intercept:
            raise InputError(
                "Ordered classes need their cutpoints, so the intercept must be fitted."
            )
        return self._fit_rows(kind(**_about(X, unpenalized), **_facts(y)), X, y)

    def fit_survival(self, X: Encoded, y: Response, unpenalized: Any, strata: Any) -> Result:
        """y holds times and events. `strata` is a data frame of those columns, or None."""
        codes, labels = (0, []) if strata is None else stratum_codes(strata)
        if not y.values[:, 1].any():
            raise InputError(
                "No row has an event: all are censored, so there is nothing to explain."
            )
        y = y._replace(values=with_strata(y.values, codes, y.weights))
        columns = [] if strata is None else [*map(str, strata.columns)]
        words = [f"Each stratum of {checks.listing(columns)} has its own baseline."] * bool(columns)
        facts: dict[str, Any] = (
            _about(X, unpenalized) | _facts(y) | {"strata": columns, "stratum_labels": labels}
        )
        return self._fit_rows(Survival(words=words, **facts), X, y)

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
        design = self._design(
            matrices, (), others, column_names(Z, others.shape[1], "z"), weights=data.weights
        )

        def arrange(coef: np.ndarray, gamma: np.ndarray) -> Values:
            return {"coef": coef, "gamma": gamma} if design.z_names else {"coef": coef}

        labels: dict[str, Labels] = {"gamma": (design.z_names,)} if design.z_names else {}
        fit = ShrunkFit(Baselines(design), data, self.structure, self.priors)
        kind = self._described(
            kind, self.priors.in_words(fit.model, coef="the coefficients"), design
        )
        return checked_regression(fit.sampled(kind, arrange, labels, self.settings), data)

    @single_threaded_blas()  # or the set-up's rounding would depend on the cores
    def _fit_rows(self, kind: TableRegression, X: Encoded, y: Response) -> Result:
        if self.priors.select:
            selection.require_served(self.settings, self.priors)
        kind = replace(kind, impute=checks.flag("impute", self.impute))
        data, count, whole = _rows(kind, X, y)
        imputation = (
            Imputation(X.encoding, data) if kind.impute and np.isnan(data.rows).any() else None
        )
        if imputation is not None:
            data, kind = imputation.data, replace(kind, words=[*kind.words, imputation.in_words()])
        if y.weights is not None:
            total = count or data.count
            seen = f"A row of weight 2 counts as seen twice, which makes {total:,.10g} in all."
            kind = replace(kind, words=[*kind.words, seen])
        rows, names, free = data.rows, np.array(kind.names), np.array(kind.unpenalised)
        design = self._design(
            rows[:, ~free] if free.any() else rows,
            names[~free].tolist(),
            rows[:, free].toarray() if scipy.sparse.issparse(rows) else rows[:, free],
            names[free].tolist(),
            count=count,
            weights=data.weights,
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
            sources = np.array(kind.sources, object)
            owners = sources[~free][design.kept].tolist(), sources[free].tolist()
            shrunk = ShrunkFit(baselines, data, self.structure, self.priors, imputation, owners)
            words = self.priors.in_words(shrunk.model, coef="the coefficients")
            kind = self._described(kind, words, design)
            result = shrunk.sampled(kind, arrange, kind.labels(), self.settings)
            return checked_regression(result, whole, count)
        fit = SparseFit(kind, baselines, data, self.structure, self.priors, imputation)
        kind = self._described(fit.described(kind), self.priors.with_units(fit.in_words()), design)
        del design, baselines  # a wide table is most of the memory
        result = selection.sampled(fit, kind, self.settings)
        del fit
        return checked_regression(result, whole, count)

    def _design(self, *covariates: Any, count: float | None = None, weights: Any = None) -> Design:
        return Design(
            *covariates,
            fit_intercept=checks.flag("fit_intercept", self.fit_intercept),
            standardize=self.priors.standardize,
            pooled=self.structure.pooled,
            count=count,
            weights=weights,
            keep_constant=self.structure.keeps_constant_columns(),
        )

    def _described(self, kind: Kind, priors: list[str], design: Design) -> Kind:
        family = kind.kind_of_response
        intercept = self.fit_intercept and "intercept" in family.reported(np.zeros(()), np.zeros(0))
        extras = ["an intercept"] * intercept + ["an offset"] * (kind.offset is not None)
        total = " plus ".join(["a weighted sum of the predictors", *extras])
        facts = {"classes": kind.classes, "order": " < ".join(map(repr, kind.classes or ()))}
        words = [
            family.sentence.format(total=total, response=kind.response, **facts),
            *kind.words,
            *priors,
        ]
        prior = "a flat prior" if family.simple else f"a normal prior of scale {WEAK_SCALE:g}"
        if flat := ["the intercept"] * intercept + [repr(x) for x in design.z_names]:
            words.append(f"There is {prior}, and no penalty, on {', '.join(flat)}.")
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
        "classes": [*map(as_label, y.classes()[0])] if y.family.labelled else None,
    }


def _observed(kind: Regression, rows: np.ndarray, y: Response) -> Responses:
    require_rows(rows.shape[0])
    values = y.classes()[1] if y.family.labelled else y.values
    data = replace(kind.responses(rows, y.offset), observed=values, weights=y.weights)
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
    kind: TableRegression, X: Encoded, y: Response
) -> tuple[Responses, float | None, Responses]:
    """The rows to fit; if they are condensed, how many they stand for; and the rows as they came,
    or from Dask a sample of them."""
    table = X.values
    if kind.impute:
        if not isinstance(table, np.ndarray):
            raise InputError("impute=True needs X in memory and dense. Leave it out, or convert X.")
        table = without_trivial_gaps(X.encoding, table)
    if lazy.is_lazy(table):
        moments, sample = lazy.condense_lazily(
            table, y.values, y.offset, y.weights, kind.names, kind.transform
        )
        whole = Responses(y.family, sample.table[:, :-2], *sample.table[:, -2:].T)
    else:
        whole = _observed(kind, kind.transform(table), y)
        many = isinstance(table, np.ndarray) and len(table) > max(
            MOST_ROWS_KEPT, 4 * len(kind.names)
        )
        if not (many and y.family.conjugate) or (kind.impute and np.isnan(table).any()):
            return whole, None, whole
        moments = condensing.condense(whole.rows, whole.observed - whole.offset, y.weights)
    rows = moments.table()
    return Responses(y.family, rows[:, :-1], np.zeros(len(rows)), rows[:, -1]), moments.rows, whole
