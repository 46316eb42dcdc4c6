"""The command for trend filtering."""

from contextlib import suppress
from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc._core.checks import listing
from proxmcmc.cli import options
from proxmcmc.cli.command import Configure, model_command
from proxmcmc.cli.design import weighted
from proxmcmc.tables import names
from proxmcmc.tables.dates import is_date
from proxmcmc.tables.frames import as_frame
from proxmcmc.tables.numbers import is_number
from proxmcmc.tables.problems import Problem
from proxmcmc.tables.reader import read_table
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table


@model_command
@options.RESPONSE
@click.option("--x", metavar="NAME", help="Numbers or dates.  [default: the only other column]")
@click.option(
    "--order", type=click.IntRange(0, 2), default=1, help="0: steps, 1: lines, 2: parabolas."
)
@click.option(
    "--shape",
    type=click.Choice(["increasing", "decreasing", "convex", "concave"]),
    multiple=True,
    help="Holds in every draw. May be repeated.",
)
@click.option(
    "--period",
    metavar="LENGTH",
    help="Adds a cycle, in the units of x. For dates: days, or year, month, week or day.",
)
@options.WEIGHTS
@options.SELECTING
@options.DROP
def trend(configure: Configure, source: Source, response: str, x: str | None, **own: Any) -> Any:
    """A trend with credible bands. The summary has a row for each distinct x."""
    table = with_dated_rows(read_table(source))
    response, dropped = (
        names.find(response, table.columns),
        names.matching(source.drop, table.columns),
    )
    weights = own.pop("weights")
    counted = [names.find(weights, table.columns)] if weights else []
    others = [name for name in table.columns if name not in (response, *dropped, *counted)]
    if x is None and len(others) != 1:
        guess = next((name for name in others if _rises(table, name)), None)
        cause = f"The other columns are {listing(others) or 'none'}: choose with --x."
        raise Problem(cause, fixes={"x": guess} if guess else {})
    x = others[0] if x is None else names.find(x, table.columns)
    if x == response:
        raise px.InputError(f"{x!r} cannot be both x and the response.")
    numbers = {name: table.numbers(name, "remove the row") for name in (response, *counted)}
    frame, weights = weighted(as_frame(table, {x: places(table, x), **numbers}), weights, source)
    with suppress(TypeError, ValueError):
        own["period"] = float(own["period"])
    from proxmcmc.analyses.priors import Priors
    from proxmcmc.analyses.trend import fit_trend
    from proxmcmc.tables.arrays import checked_places

    data = checked_places(frame[x]), frame[response].to_numpy(), (x, response)
    priors = Priors(select=own.pop("select"), expected_nonzero=own.pop("expected_nonzero"))
    return fit_trend(*data, configure(), priors, weights=weights, **own)


def _rises(table: Table, name: str) -> bool:
    present = table.present(name)
    if present and all(map(is_date, present[:20])):
        return True
    with suppress(Problem):
        return bool(present and np.all(np.diff(table.numbers(name)) > 0))
    return False


def with_dated_rows(table: Table) -> Table:
    """pandas writes a series with its dates, or its only x, as unnamed row names."""
    if table.row_names is None or table.index:  # a named index is a column already
        return table
    if len(table.columns) < 2 or is_date(table.row_names[0]):
        table.columns = {"row names": table.row_names} | table.columns
    return table


def places(table: Table, name: str) -> np.ndarray:
    """Dates or numbers. Numbers are dates only if all have the form 20240131."""
    present = table.present(name)
    texts = [cell for cell in present[:5] if not is_number(cell)]
    if present and (any(map(is_date, texts)) or all(map(is_date, present))):
        table.source.say(f"Took {name!r} as dates.")
        return table.dates(name)
    return table.numbers(name, "remove the row")
