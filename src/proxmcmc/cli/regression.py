"""The commands for linear regression."""

from collections.abc import Callable
from typing import Any

import click

import proxmcmc as px
from proxmcmc.cli import syntax
from proxmcmc.cli.command import Build, drop_option, file_argument, model_command
from proxmcmc.cli.table import read_table


def regression_options(command: Callable[..., Any]) -> Callable[..., Any]:
    response = click.option("--response", required=True, metavar="NAME", help="What to explain.")
    intercept = click.option(
        "--intercept/--no-intercept", default=True, help="Whether to fit an intercept."
    )
    return file_argument(response(drop_option(intercept(command))))


def read_regression(file: str, response: str, drop: tuple[str, ...]) -> tuple[Any, Any]:
    table = read_table(file)
    response = table.find(response)
    frame = table.numbers(drop=drop, keep=response)
    if frame.shape[1] < 2:
        raise px.InputError(f"There is no column besides {response!r} to explain it with.")
    return frame.drop(columns=response), frame[response]


@model_command
@regression_options
def lasso(build: Build, intercept: bool, **source: Any) -> Any:
    """Linear regression under an L1 penalty.

    FILE is a table of numbers with a header. Every other column is a predictor.
    """
    X, y = read_regression(**source)
    return build(px.Lasso, fit_intercept=intercept).fit(X, y)


@model_command
@regression_options
@click.option(
    "--group",
    "groups",
    multiple=True,
    required=True,
    metavar="A,B,...",
    help="Columns that are shrunk together; * matches any text. Repeat it for each group.",
)
def group_lasso(build: Build, intercept: bool, groups: tuple[str, ...], **source: Any) -> Any:
    """Linear regression that shrinks groups of columns together.

    A column that is in no group is a group of its own.
    """
    X, y = read_regression(**source)
    labels = syntax.group_labels(groups, list(X.columns))
    return build(px.GroupLasso, groups=labels, fit_intercept=intercept).fit(X, y)


@model_command
@regression_options
@click.option(
    "--constraint",
    "equations",
    multiple=True,
    metavar="EQUATION",
    help='Such as "a + b - 2*c = 0". May be repeated.  [default: all coefficients sum to zero]',
)
def constrained_lasso(
    build: Build, intercept: bool, equations: tuple[str, ...], **source: Any
) -> Any:
    """The lasso under linear equations on its coefficients."""
    X, y = read_regression(**source)
    A, b = syntax.linear_system(equations, list(X.columns)) if equations else (None, None)
    return build(px.ConstrainedLasso, A=A, b=b, fit_intercept=intercept).fit(X, y)
