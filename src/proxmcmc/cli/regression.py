"""The commands for regression on the columns of a table."""

from collections.abc import Iterable, Mapping
from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc.cli import options, syntax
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
_baseline_option = click.option(
    "--baseline",
    multiple=True,
    metavar="NAME=LEVEL",
    help="The level against which a column's others are reported.  [default: the first]",
)
_lasso_options = options.together(
    regression_options,
    click.option(
        "--family",
        type=click.Choice(["auto", *FAMILIES]),
        default="auto",
        help="auto is binomial if the response has two values, and otherwise gaussian.",
    ),
    click.option("--offset", metavar="NAME", help="A column added to the linear predictor."),
    options.names_option("--unpenalized", "Columns that get no penalty."),
    click.option("--nonnegative", is_flag=True, help="No penalised coefficient is negative."),
    _baseline_option,
    options.SELECTING,
    options.COLUMNS,
)


def read_regression(
    source: Source,
    response: str,
    wanted: Iterable[str],
    table: Table | None = None,
    baselines: Mapping[str, str] | None = None,
) -> tuple[Any, Any]:
    """The predictors and the response. Columns that `wanted` spells out are surely used."""
    table = table or read_table(source)
    if microbiome.has_taxa_in_rows(table) and not names.spelled_out([response], table.columns):
        raise source.error("it has taxa in rows. Use 'compositional', with the sheet as --samples.")
    response = names.find(response, table.columns)
    columns = select(table, [response, *names.spelled_out(wanted, table.columns)])
    if len(columns) < 2:
        raise px.InputError(f"There is no column besides {response!r} to explain it with.")
    for name, level in (baselines or {}).items():  # so that the notes name the right one
        if name in columns and columns[name].dtype == object:
            levels = table.categories.get(name) or sorted(set(columns[name]) - {None})
            table.categories[name] = sorted(levels, key=lambda label: label != level)
    frame = as_frame(table, columns)
    y = frame.pop(response)
    return frame, y if y.dtype == float else y.astype(object)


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


def as_response(y: Any, family: str) -> Any:
    from proxmcmc.analyses.regression import Response, family_for

    chosen = family_for(family, y)
    try:
        return Response(y.name, y.to_numpy(None if chosen.binary else float), chosen)
    except ValueError:
        message = f"{y.name!r} holds labels, but --family {family} needs numbers."
        raise px.InputError(message) from None


def as_analysis(structure: Any, configure: Configure, fit_intercept: bool, **selecting: Any) -> Any:
    from proxmcmc.analyses.priors import Priors
    from proxmcmc.analyses.regression import RegressionAnalysis

    return RegressionAnalysis(structure, configure(), Priors(**selecting), fit_intercept)


class _Lasso:
    """The data and options of a lasso command.

    `penalised` maps each penalised coefficient's name to the column that it comes from.
    """

    def __init__(
        self,
        source: Source,
        response: str,
        fit_intercept: bool,
        family: str,
        offset: str | None,
        unpenalized: tuple[str, ...],
        nonnegative: bool,
        baseline: tuple[str, ...],
        **selecting: Any,
    ) -> None:
        from proxmcmc.tables.encoding import encode

        table, wanted = read_table(source), [*unpenalized, *filter(None, [offset])]
        baselines = _baselines(baseline, table)
        self.X, self.y = read_regression(source, response, wanted, table, baselines)
        del table
        self.offset = (
            None if offset is None else self.X.pop(names.find(offset, self.X, "predictor"))
        )
        if self.offset is not None:
            source.say(f"Took {self.offset.name!r} as the offset.")
        self.family, self.fit_intercept, self.selecting = family, fit_intercept, selecting
        self.free = names.matching(unpenalized, self.X, "predictor")
        self.constraints: list[Any] = [px.sets.NonNegative()] if nonnegative else []
        self.table = encode(self.X, baselines)
        pairs = zip(self.table.encoding.names, self.table.encoding.sources, strict=True)
        self.penalised = {name: column for name, column in pairs if column not in self.free}

    def fit(self, configure: Configure, penalty: Any = None) -> Any:
        from proxmcmc.analyses.structures import General

        response = as_response(self.y, self.family)
        if self.offset is not None:
            response = response._replace(offset=self.offset, offset_name=self.offset.name)
        analysis = as_analysis(
            General(penalty, self.constraints), configure, self.fit_intercept, **self.selecting
        )
        return analysis.fit_table(self.table, response, self.free)


@model_command
@_lasso_options
def lasso(configure: Configure, source: Source, **own: Any) -> Any:
    """Regression under an L1 penalty; or, with --select, with exact zeros.

    FILE is a table. Every other column is a predictor, except ids; text becomes indicators.
    """
    return _Lasso(source, **own).fit(configure)


@model_command
@options.names_option("--group", "Columns that are shrunk together. Repeat it for each group.")
@_lasso_options
def group_lasso(configure: Configure, source: Source, group: tuple[str, ...], **own: Any) -> Any:
    """Regression that shrinks groups of columns together.

    A column that is in no group is a group of its own, with all its indicators if it is text.
    """
    problem = _Lasso(source, **own)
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
    problem = _Lasso(source, **own)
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
@_baseline_option
@options.SELECTING
@options.COLUMNS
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
        table.columns = {
            x: cells for x, cells in table.columns.items() if x in used or x not in sheet
        }
    baselines = _baselines(own["baseline"], table)
    X, y = read_regression(source, response, covariates, table, baselines)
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

    data = encode(X.drop(columns=absent), baselines), as_response(y, own["family"])
    selecting = {name: own[name] for name in ("select", "expected_nonzero")}
    analysis = as_analysis(ZeroSum(), configure, own["fit_intercept"], **selecting)
    return analysis.fit_composition(*data, free, own["pseudocount"])
