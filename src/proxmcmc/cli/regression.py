"""The commands for regression on the columns of a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc._core.checks import listing
from proxmcmc.cli import options, syntax
from proxmcmc.cli.classes import chosen_classes, family_and_order
from proxmcmc.cli.command import Configure, model_command
from proxmcmc.families import FAMILIES
from proxmcmc.tables import microbiome, names
from proxmcmc.tables.selection import as_frame, select
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table, read_table

response_option = click.option("--response", required=True, metavar="NAME", help="What to explain.")
regression_options = options.together(
    response_option,
    click.option("--intercept/--no-intercept", "fit_intercept", default=True, help="Fit one."),
)
two_families_option = click.option(
    "--family",
    type=click.Choice(["auto", "gaussian", "binomial"]),
    default="auto",
    help="auto is binomial if the response has two values.",
)
samples_options = options.together(
    click.option(
        "--samples",
        type=click.Path(dir_okay=False),
        metavar="SHEET",
        help="A sample sheet, which is joined by id to FILE's table of taxa.",
    ),
    click.option(
        "--id", "id_column", metavar="NAME", help="The sheet's ids.  [default: first column]"
    ),
)
_table_options = options.together(
    click.option(
        "--baseline",
        multiple=True,
        metavar="NAME=LEVEL",
        help="The level against which a column's others are reported.  [default: the first]",
    ),
    options.WEIGHTS,
    click.option("--impute", is_flag=True, help="Keep rows with gaps, and allow for those."),
    options.SELECTING,
    options.COLUMNS,
)
penalised_options = options.together(
    click.option("--offset", metavar="NAME", help="A column added to the linear predictor."),
    options.names_option("--unpenalized", "Columns that get no penalty."),
    click.option("--nonnegative", is_flag=True, help="No penalised coefficient is negative."),
    _table_options,
)
_lasso_options = options.together(
    regression_options,
    click.option(
        "--family",
        type=click.Choice(["auto", *(name for name in FAMILIES if not FAMILIES[name].coupled)]),
        default="auto",
        help="auto is binomial for two values, multinomial for more labels, or else gaussian.",
    ),
    click.option("--ordered", is_flag=True, help="The classes have an order: --family ordinal."),
    options.names_option("--classes", "Use only the rows of these classes, in this order."),
    penalised_options,
)


def read_regression(
    source: Source,
    response: str,
    wanted: Iterable[str],
    table: Table | None = None,
    baselines: Mapping[str, str] | None = None,
    needed: Iterable[str | None] = (),
    impute: bool | None = None,
) -> tuple[Any, Any]:
    """The predictors and the response. Columns that `wanted` spells out are surely used, and so are
    the `needed` ones, which cannot be imputed. `impute` is None for a command that lacks it."""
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
    remedy = " --impute keeps rows that only lack predictors." * (impute is False)
    frame = as_frame(table, columns, roles if impute else None, remedy=remedy)
    y = frame.pop(roles[0])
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
    source.say(f"Took {name!r} as how often each row was seen: {column.sum():,.10g} times in all.")
    return frame, weights


def _baselines(given: Iterable[str], table: Table) -> dict[str, str]:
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
        message = f"{y.name!r} holds labels, but --family {family} needs numbers."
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
        baselines, impute = _baselines(baseline, table), others["impute"]
        X, y = read_regression(source, response, unpenalized, table, baselines, needed, impute)
        del table
        self.order = chosen_classes(y, classes)
        if classes and (unwanted := ~y.isin(self.order)).any():
            source.say(f"Left out {unwanted.sum():,} rows of {listing(y[unwanted].unique())}.")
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


@model_command
@_lasso_options
def lasso(configure: Configure, source: Source, **own: Any) -> Any:
    """Regression under an L1 penalty; or, with --select, with exact zeros.

    FILE is a table. Every other column is a predictor, except ids; text becomes indicators.
    """
    return Penalised(source, **own).fit(configure)


@model_command
@options.names_option("--group", "Columns that are shrunk together. Repeat it for each group.")
@_lasso_options
def group_lasso(configure: Configure, source: Source, group: tuple[str, ...], **own: Any) -> Any:
    """Regression that shrinks groups of columns together.

    A column that is in no group is a group of its own, with all its indicators if it is text.
    """
    problem = Penalised(source, **own)
    columns = list(dict.fromkeys(problem.penalised.values()))
    label = dict(zip(columns, syntax.group_labels(group, columns), strict=True))
    penalty = px.penalties.GroupL2([label[column] for column in problem.penalised.values()])
    return problem.fit(configure, penalty=penalty)


@model_command
@click.option(
    "--constraint",
    "conditions",
    multiple=True,
    metavar="CONDITION",
    help='Such as "a + b - 2*c = 0" or "a <= b". May be repeated.  [default: a sum of zero]',
)
@_lasso_options
def constrained_lasso(
    configure: Configure, source: Source, conditions: tuple[str, ...], **own: Any
) -> Any:
    """The lasso under linear equations and inequalities on its coefficients."""
    problem = Penalised(source, **own)
    coefficients = list(problem.penalised)
    if not conditions:
        problem.constraints.append(px.sets.Affine(np.ones(len(coefficients))))
    for condition in conditions:
        row, bound, equal = syntax.linear_condition(condition, coefficients)
        problem.constraints.append((px.sets.Affine if equal else px.sets.Polyhedron)(row, bound))
    source.notes.append(f"Constraints: {'; '.join(conditions) or 'the coefficients sum to zero'}.")
    return problem.fit(configure)


@model_command
@regression_options
@two_families_option
@options.names_option("--covariates", "The columns that are not parts.")
@click.option(
    "--pseudocount",
    type=float,
    help="What replaces a zero.  [default: less than any observed share of its part]",
)
@samples_options
@_table_options
def compositional(
    configure: Configure,
    source: Source,
    response: str,
    covariates: tuple[str, ...],
    samples: str | None,
    id_column: str | None,
    **own: Any,
) -> Any:
    """A lasso on the logarithms of counts or proportions, with coefficients that sum to zero.

    FILE has a row for each sample. With --samples it may have a row for each taxon, as from QIIME,
    and the sheet holds the response and any covariates.
    """
    table = read_table(source)
    if samples is not None:
        table, sheet = microbiome.with_samples(table, samples, id_column)
        used = [names.find(response, sheet), *names.matching(covariates, sheet)]
        used += [names.find(own["weights"], sheet)] if own["weights"] else []
        table.columns = {
            x: cells for x, cells in table.columns.items() if x in used or x not in sheet
        }
    baselines = _baselines(own["baseline"], table)
    X, y = read_regression(
        source, response, covariates, table, baselines, [own["weights"]], own["impute"]
    )
    X, weights = weighted(X, own["weights"], source)
    free = names.matching(covariates, X, "predictor")
    absent = [
        name for name, x in X.items() if name not in free and x.dtype == float and not x.any()
    ]
    parts = X.drop(columns=free).select_dtypes("number")
    totals = np.isclose(2 * parts.T, parts.sum(axis=1), rtol=1e-3, atol=0).all(axis=1)
    if totals.sum() == 1:
        raise source.error(
            "it is the other parts' sum. Give --drop.", column=parts.columns[totals][0]
        )
    if absent:
        source.say(f"Left out {len(absent)} parts that are zero in every row used.")
    from proxmcmc.analyses.structures import ZeroSum
    from proxmcmc.tables.encoding import encode

    data = (
        encode(X.drop(columns=absent), baselines, own["impute"]),
        as_response(y.loc[X.index], own["family"], weights),
    )
    selecting = {name: own[name] for name in ("impute", "select", "expected_nonzero")}
    analysis = as_analysis(ZeroSum(), configure, own["fit_intercept"], **selecting)
    return analysis.fit_composition(*data, free, own["pseudocount"])
