"""The commands whose unknown is a matrix."""

from typing import Any

import click

import proxmcmc as px
from proxmcmc.cli import syntax
from proxmcmc.cli.arrays import read_arrays
from proxmcmc.cli.command import Build, drop_option, file_argument, model_command
from proxmcmc.cli.regression import read_regression, regression_options, two_families_option
from proxmcmc.cli.table import read_table

header_option = click.option(
    "--header/--no-header",
    default=None,
    help="Whether the first row holds names. Needed only if it is all numbers.",
)


@model_command
@file_argument
@drop_option
@header_option
@click.option("--assume-centered", is_flag=True, help="The means are known to be zero.")
@click.option(
    "--covariance",
    type=click.IntRange(1),
    metavar="N",
    help="FILE holds the covariance matrix of N rows, and not the rows.",
)
def graphical_lasso(
    build: Build,
    file: str,
    drop: tuple[str, ...],
    header: bool | None,
    assume_centered: bool,
    covariance: int | None,
) -> Any:
    """Partial correlations and the precision matrix of FILE's columns."""
    frame = read_table(file, header).frame(drop=drop)
    estimator = build(px.GraphicalLasso, assume_centered=assume_centered)
    return (
        estimator.fit(frame) if covariance is None else estimator.fit_covariance(frame, covariance)
    )


@model_command
@file_argument
@drop_option
@header_option
@click.option(
    "--method",
    type=click.Choice(["factor", "nuclear", "sapg"]),
    default="factor",
    help="A factor model, or the paper's two nuclear-norm methods.",
)
@click.option("--max-rank", type=click.IntRange(1), default=10, help="The factor model's cap.")
def complete(
    build: Build, file: str, drop: tuple[str, ...], header: bool | None, **options: Any
) -> Any:
    """Fill in the empty or NA cells of a matrix of low rank.

    The summary has a row for each cell, with FILE's rows counted from 0.
    """
    frame = read_table(file, header, keep_empty=True).frame(drop=drop, allow_missing=True)
    return build(px.MatrixCompletion, **options).fit(frame)


@model_command
@regression_options
@two_families_option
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
@click.option("--covariates", metavar="A,B,...", help="Columns or arrays that get no penalty.")
def matrix_regression(
    build: Build,
    intercept: bool,
    family: str,
    rank: int | None,
    penalty: str | None,
    shape: tuple[int, int] | None,
    covariates: str | None,
    **source: Any,
) -> Any:
    """Regression on a matrix for each row.

    FILE is an npz archive with the response and one array of shape (n, Q, R), or a table given
    with --shape.
    """
    if shape is None:
        X, y, Z = read_arrays(covariates=covariates, **source)
    else:
        frame, y = read_regression(**source)
        free = syntax.matching(covariates, list(frame.columns)) if covariates else []
        entries, Z = frame.drop(columns=free).to_numpy(), frame[free]
        if entries.shape[1] != shape[0] * shape[1]:
            raise px.InputError(
                f"--shape {shape[0]} {shape[1]} takes {shape[0] * shape[1]} predictors, but there "
                f"are {entries.shape[1]}. Name the others with --covariates or --drop."
            )
        X = entries.reshape(-1, *shape)
    chosen = {"l1": px.penalties.L1(), "nuclear": px.penalties.Nuclear(), None: None}[penalty]
    estimator = build(
        px.MatrixRegression, rank=rank, family=family, penalty=chosen, fit_intercept=intercept
    )
    return estimator.fit(X, y, Z)
