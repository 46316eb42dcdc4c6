"""The command for trend filtering."""

from typing import Any

import click

import proxmcmc as px
from proxmcmc.cli.command import Build, file_argument, model_command
from proxmcmc.cli.regression import response_option
from proxmcmc.cli.table import read_table


@model_command
@file_argument
@response_option
@click.option("--x", metavar="NAME", help="The column of places.  [default: the only other one]")
@click.option(
    "--order", type=click.IntRange(0, 2), default=1, help="0: steps, 1: lines, 2: parabolas."
)
@click.option(
    "--shape",
    type=click.Choice(["increasing", "decreasing", "convex", "concave"]),
    multiple=True,
    help="Holds in every draw. May be repeated.",
)
def trend(build: Build, file: str, response: str, x: str | None, **options: Any) -> Any:
    """A trend with credible bands. The summary has a row for each distinct x."""
    table = read_table(file)
    response = table.find(response)
    others = [name for name in table.columns if name != response]
    if x is None and len(others) != 1:
        raise px.InputError(
            f"There are {len(others)} columns besides {response!r}: choose with --x."
        )
    x = others[0] if x is None else table.find(x)
    frame = table.frame(drop=set(others) - {x})
    return build(px.TrendFilter, **options).fit(frame[x], frame[response])
