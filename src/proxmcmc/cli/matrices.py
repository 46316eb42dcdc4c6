"""The commands whose unknown is a matrix."""

import re
from dataclasses import replace
from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc.cli import options
from proxmcmc.cli.command import Configure, model_command
from proxmcmc.cli.design import as_analysis, as_response, read_regression, weighted
from proxmcmc.tables import names
from proxmcmc.tables.cells import as_text
from proxmcmc.tables.frames import as_frame
from proxmcmc.tables.reader import read_table
from proxmcmc.tables.selection import AN_ID, FREE_TEXT, NAMES_ROWS, interpret, select
from proxmcmc.tables.source import Source
from proxmcmc.tables.stacks import read_stack
from proxmcmc.tables.table import Table


@model_command
@click.option("--assume-centered", is_flag=True, help="The means are known to be zero.")
@click.option(
    "--covariance",
    type=click.IntRange(1),
    metavar="N",
    help="FILE holds the covariance matrix of N rows, and not the rows.",
)
@click.option("--impute", is_flag=True, help="Keep rows with gaps, as missing at random.")
@click.option("--copula", is_flag=True, help="Only each column's order counts: ordinal or skewed.")
@click.option("--zeros", multiple=True, metavar="A,B", help="A pair with no edge. May be repeated.")
@options.SELECTING
@options.COLUMNS
def graphical_lasso(
    configure: Configure, source: Source, covariance: int | None, **own: Any
) -> Any:
    """Partial correlations and the precision matrix of FILE's columns; with --select, its edges."""
    table, impute, copula = read_table(source), own["impute"], own["copula"]
    if impute and covariance is not None:
        raise px.InputError("--impute needs the rows, and not their covariance.")
    frame = as_frame(
        table, select(table, text=copula), () if impute or covariance else None, (), True
    )
    if impute:
        source.say(f"{frame.isna().sum().sum()} of {frame.size} cells are missing.")
    from proxmcmc.analyses.graph import GraphAnalysis
    from proxmcmc.analyses.priors import Priors
    from proxmcmc.tables.encoding import as_ordinal

    numbers, columns = _numbers(as_ordinal(frame), "S" if covariance else "X", impute)
    priors = Priors(select=own["select"], expected_nonzero=own["expected_nonzero"])
    zeros = [_pair(text, columns) for text in own["zeros"]]
    analysis = GraphAnalysis(
        columns, configure(), priors, not own["assume_centered"], copula, zeros
    )
    return (
        analysis.fit_covariance(numbers, covariance) if covariance else analysis.fit_rows(numbers)
    )


def _pair(text: str, columns: list[str]) -> list[str]:
    if len(found := names.matching([text], columns)) != 2:
        raise px.InputError(
            f"--zeros takes two columns, like a,b, but {text!r} names {len(found)}."
        )
    return found


@model_command
@click.option(
    "--method",
    type=click.Choice(["factor", "nuclear", "sapg"]),
    default="factor",
    help="A factor model, or the paper's two nuclear-norm methods.",
)
@click.option("--max-rank", type=click.IntRange(1), default=10, help="The factor model's cap.")
@options.COLUMNS
def complete(configure: Configure, source: Source, **own: Any) -> Any:
    """Fill in the empty or NA cells of a matrix of low rank.

    The summary has a row for each cell. FILE's rows go by their names or ids, or are counted from
    0. --out also writes the table with its gaps filled.
    """
    table = read_table(source, keep_empty=True)
    corner, labels = _row_labels(table)
    frame = as_frame(table, select(table, text=False), needed=()).reset_index(drop=True)
    frame.index = labels or frame.index
    source.say(f"{frame.isna().sum().sum()} of {frame.size} cells are missing.")
    from proxmcmc.analyses import completion
    from proxmcmc.analyses.priors import Priors
    from proxmcmc.tables.arrays import row_labels

    data = *_numbers(frame, "X", allow_nan=True), row_labels(frame)
    result = completion.complete(*data, configure(), Priors(), **own)
    kind: Any = result.kind
    draws = result.draws.keeping({"cells": data[0]})
    return replace(result, draws=draws, kind=replace(kind, corner=corner))


def _row_labels(table: Table) -> tuple[str, list[str]]:
    """Their heading, and the rows' own names, or else the first column that tells them apart."""
    if table.row_names is not None:
        return " / ".join(table.index) or "row", [as_text(cell) for cell in table.row_names]
    for name, found in interpret(table, text=False).items():
        if isinstance(found, str) and found in (FREE_TEXT, AN_ID, NAMES_ROWS):
            labels = [as_text(cell) for cell in table.cells(name)]
            if len(set(labels)) == len(labels):
                table.source.say(f"The rows go by {name!r}.")
                table.index.append(name)
                return name, labels
    return "row", []


@model_command
@options.REGRESSION
@options.TWO_FAMILIES
@click.option("--rank", type=click.IntRange(1), help="The largest rank of the coefficients.")
@click.option(
    "--penalty",
    type=click.Choice(["l1", "nuclear"]),
    help="[default: l1 with --rank, otherwise nuclear]",
)
@click.option(
    "--shape",
    type=click.IntRange(1),
    nargs=2,
    metavar="Q R",
    help="FILE is a table, and its predictors fill a Q × R matrix row by row.",
)
@options.names_option("--covariates", "Columns or arrays that get no penalty.")
@options.WEIGHTS
@options.COLUMNS
def matrix_regression(
    configure: Configure,
    source: Source,
    response: str,
    shape: tuple[int, int] | None,
    covariates: tuple[str, ...],
    weights: str | None,
    **own: Any,
) -> Any:
    """Regression on a matrix for each row.

    FILE is an npz archive with the response and one array of shape (n, Q, R), or a table given
    with --shape.
    """
    if shape is None:
        X, table = read_stack(source)
        response, entries, free = names.find(response, table.columns, "array"), None, []
        for name in (name.strip() for text in covariates for name in text.split(",")):
            of_matrix = [x for x in table.columns if re.fullmatch(rf"{re.escape(name)}\d+", x)]
            whole = name in table.columns or not of_matrix
            free += names.matching([name], table.columns, "array") if whole else of_matrix
        free = [name for name in dict.fromkeys(free) if name != response]
        counted = [names.find(weights, table.columns, "array")] if weights else []
        frame = as_frame(table, select(table, [response, *free, *counted]))
        frame, counts = weighted(frame, weights, source)
        if unused := frame.columns.drop([response, *free]).tolist():
            raise source.error(f"name the array {unused[0]!r} with --covariates or --drop.")
        X, y = X[frame.index - 1], frame[response]
    else:
        frame, y = read_regression(source, response, covariates, needed=[weights])
        frame, counts = weighted(frame, weights, source)
        free = names.matching(covariates, frame.columns)
        entries = frame.columns.drop(free).tolist()
        if len(entries) != shape[0] * shape[1]:
            raise px.InputError(
                f"--shape {shape[0]} {shape[1]} takes {shape[0] * shape[1]} predictors, but there "
                f"are {len(entries)}. Name the others with --covariates or --drop."
            )
        X = np.reshape(frame[entries].to_numpy(), (-1, *shape))
    penalties = {"l1": px.penalties.L1(), "nuclear": px.penalties.Nuclear(), None: None}
    from proxmcmc.analyses.structures import LowRank

    structure = LowRank(own["rank"], penalties[own["penalty"]])
    return as_analysis(structure, configure, own["fit_intercept"]).fit_matrices(
        X,
        frame[free] if free else None,
        as_response(y.loc[frame.index], own["family"], counts),
        entries,
    )


def _numbers(frame: Any, name: str, allow_nan: bool = False) -> tuple[np.ndarray, list[str]]:
    from proxmcmc.tables.arrays import refuse_non_finite

    table = np.ascontiguousarray(frame, float)
    refuse_non_finite(name, table, list(frame.columns), allow_nan)
    return table, list(frame.columns)
