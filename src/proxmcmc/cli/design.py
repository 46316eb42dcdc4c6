"""From a table and the options to the data and the structure of a regression."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

import proxmcmc as px
from proxmcmc._core.checks import listing
from proxmcmc.cli.classes import chosen_classes, family_and_order
from proxmcmc.cli.command import Configure
from proxmcmc.tables import cautions, microbiome, names
from proxmcmc.tables.frames import as_frame
from proxmcmc.tables.reader import read_table
from proxmcmc.tables.selection import select
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table


def read_regression(
    source: Source,
    response: str,
    wanted: Iterable[str],
    table: Table | None = None,
    baselines: Mapping[str, str] | None = None,
    needed: Iterable[str | None] = (),
    impute: bool | None = None,
    parts: bool = False,
) -> tuple[Any, Any]:
    """The predictors and the response. Columns that `wanted` spells out are surely used, and so are
    the `needed` ones, which cannot be imputed. `impute` is None for a command that lacks it. If the
    others are `parts`, only the `wanted` can be imputed."""
    table = table or read_table(source)
    if microbiome.has_taxa_in_rows(table) and not names.spelled_out([response], table.columns):
        raise source.error("it has taxa in rows. Use 'compositional', with the sheet as --samples.")
    roles = [names.find(name, table.columns) for name in (response, *filter(None, needed))]
    if twice := {name for name in roles if roles.count(name) > 1}:
        raise px.InputError(f"The column {listing(twice)} is named for two purposes.")
    columns = select(table, [*roles, *names.spelled_out(wanted, table.columns)])
    if len(columns) <= len(roles):
        raise px.InputError(f"There is no column besides {listing(roles)} to explain it with.")
    for name, level in (baselines or {}).items():  # so that the notes name the right one
        if name in columns and columns[name].dtype == object:
            levels = table.categories.get(name) or sorted(set(columns[name]) - {None})
            table.categories[name] = sorted(levels, key=lambda label: label != level)
    covariates = names.matching(wanted, table.columns) if parts else columns
    gapped = (name for name, x in columns.items() if x.dtype == float and np.isnan(x).any())
    can_impute = impute is False and not (parts and {*gapped} - {*covariates, *roles})
    frame = as_frame(table, columns, roles if impute else None, roles, can_impute)
    y = frame.pop(roles[0])
    cautions.of_rare_levels(table, frame.drop(columns=roles[1:]))
    if y.dtype != float:
        y = y.astype(object)
        y.attrs["declared"] = table.categories.get(roles[0])
    return frame, y


def weighted(frame: Any, name: str | None, source: Source) -> tuple[Any, Any]:
    """The frame without that column, nor rows of weight zero; and the weights."""
    if name is None:
        return frame, None
    from proxmcmc.tables.weights import checked_weights, without_zeros

    column = frame.pop(name := names.find(name, frame))
    weights, frame = without_zeros(checked_weights(column, len(column), repr(name)), frame)
    source.lose(len(column) - len(frame), "had a weight of zero")
    source.say(f"Took {name!r} as how often each row was seen: {column.sum():,.10g} times in all.")
    return frame, weights


def chosen_baselines(given: Iterable[str], table: Table) -> dict[str, str]:
    """Either side may hold = too, so it is the first split that leaves a column's name."""
    found = {}
    for text in given:
        splits = [(text[:at], text[at + 1 :]) for at, sign in enumerate(text) if sign == "="]
        if not splits:
            raise px.InputError(f"--baseline must be like diet=usual, not {text!r}.")
        named = [split for split in splits if names.spelled_out([split[0]], table.columns)]
        name, level = (named or splits)[0]
        found[names.find(name, table.columns)] = level.strip()
    return found


def as_response(y: Any, family: str, weights: Any = None) -> Any:
    from proxmcmc.analyses.regression import Response, family_for

    chosen = family_for(family, y)
    try:
        return Response(
            y.name, y.to_numpy(None if chosen.labelled else float), chosen, weights=weights
        )
    except ValueError:
        message = f"{y.name!r} holds labels, but --family {family} needs numbers. If the file has "
        message += "codes for them, --numeric takes those."
        raise px.InputError(message) from None


def as_analysis(
    structure: Any,
    configure: Configure,
    fit_intercept: bool,
    impute: bool = False,
    **selecting: Any,
) -> Any:
    from proxmcmc.analyses.priors import Priors
    from proxmcmc.analyses.regression import RegressionAnalysis

    return RegressionAnalysis(structure, configure(), Priors(**selecting), fit_intercept, impute)


class Penalised:
    """The data and options of a penalised regression.

    `penalised` maps each penalised coefficient's name to the column that it comes from, and `aside`
    holds the columns that were named as no predictors.
    """

    def __init__(
        self,
        source: Source,
        response: str,
        offset: str | None,
        weights: str | None,
        unpenalized: tuple[str, ...],
        nonnegative: bool,
        baseline: tuple[str, ...],
        classes: tuple[str, ...] = (),
        aside: Sequence[str] = (),
        table: Table | None = None,
        **others: Any,
    ) -> None:
        from proxmcmc.tables.encoding import encode

        table, needed = table or read_table(source), [offset, weights, *aside]
        baselines, impute = chosen_baselines(baseline, table), others["impute"]
        X, y = read_regression(source, response, unpenalized, table, baselines, needed, impute)
        del table
        self.order = chosen_classes(y, classes)
        if classes and (unwanted := ~y.isin(self.order)).any():
            source.say(f"Left out {unwanted.sum():,} rows of {listing(y[unwanted].unique())}.")
            source.lose(unwanted.sum(), "were of other classes")
            X = X[~unwanted]
        X, self.weights = weighted(X, weights, source)
        self.y, self.aside = y.loc[X.index], [X.pop(names.find(name, X)) for name in aside]
        self.offset = None if offset is None else X.pop(names.find(offset, X, "predictor"))
        if self.offset is not None:
            source.say(f"Took {self.offset.name!r} as the offset.")
        self.source, self.others, self.free = (
            source,
            others,
            names.matching(unpenalized, X, "predictor"),
        )
        self.constraints: list[Any] = [px.sets.NonNegative()] if nonnegative else []
        self.table = encode(X, baselines, impute)
        pairs = zip(self.table.encoding.names, self.table.encoding.sources, strict=True)
        self.penalised = {name: column for name, column in pairs if column not in self.free}

    def analysis(self, configure: Configure, penalty: Any = None) -> Any:
        from proxmcmc.analyses.structures import General

        own = {name: self.others[name] for name in ("impute", "select", "expected_nonzero")}
        structure = General(penalty, self.constraints)
        return as_analysis(structure, configure, self.others.get("fit_intercept", True), **own)

    def completed(self, response: Any) -> Any:
        if self.offset is not None:
            response = response._replace(offset=self.offset, offset_name=self.offset.name)
        return response._replace(weights=self.weights)

    def fit(self, configure: Configure, penalty: Any = None) -> Any:
        family, order = family_and_order(self.y, self.order, self.source, **self.others)
        response = self.completed(as_response(self.y, family)._replace(order=order))
        return self.analysis(configure, penalty).fit_table(self.table, response, self.free)
