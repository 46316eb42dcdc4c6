"""The commands for linear regression."""

from typing import Any

import click

import proxmcmc as px
from proxmcmc.cli.command import Build, drop_option, file_argument, model_command
from proxmcmc.cli.table import read_table

response_option = click.option(
    "--response", required=True, metavar="NAME", help="The column to explain."
)


def read_regression(file: str, response: str, drop: tuple[str, ...]) -> tuple[Any, Any]:
    table = read_table(file)
    response = table.find(response)
    frame = table.numbers(drop=drop, keep=response)
    if frame.shape[1] < 2:
        raise px.InputError(f"There is no column besides {response!r} to explain it with.")
    return frame.drop(columns=response), frame[response]


@model_command
@file_argument
@response_option
@drop_option
def lasso(build: Build, file: str, response: str, drop: tuple[str, ...]) -> Any:
    """Linear regression under an L1 penalty.

    FILE is a table of numbers with a header. Every other column is a predictor.
    """
    X, y = read_regression(file, response, drop)
    return build(px.Lasso).fit(X, y)
