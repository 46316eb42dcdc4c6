"""The command for times to an event."""

from typing import Any

import click

import proxmcmc as px
from proxmcmc.cli import options
from proxmcmc.cli.classes import chosen_classes
from proxmcmc.cli.command import Configure, model_command
from proxmcmc.cli.design import Penalised
from proxmcmc.families import FAMILIES
from proxmcmc.tables import names
from proxmcmc.tables.reader import read_table
from proxmcmc.tables.source import Source

_TRUTHS = {"true": 1.0, "false": 0.0}


@model_command
@click.option(
    "--time", required=True, metavar="NAME", help="Until the event, or the last sighting."
)
@click.option("--event", required=True, metavar="NAME", help="1 for an event, and 0 if censored.")
@options.names_option("--event-value", "The codes that are the event. All others are censored.")
@options.names_option("--strata", "Columns whose values each have a baseline hazard of their own.")
@options.PENALISED
def survival(
    configure: Configure,
    source: Source,
    time: str,
    event: str,
    event_value: tuple[str, ...],
    strata: tuple[str, ...],
    **own: Any,
) -> Any:
    """Cox regression under an L1 penalty; or, with --select, with exact zeros.

    FILE is a table. Every other column is a predictor, except ids; text becomes indicators.
    """
    table = read_table(source)
    problem = Penalised(
        source, time, aside=[event, *names.matching(strata, table.columns)], table=table, **own
    )
    import pandas as pd

    from proxmcmc.analyses.regression import Response
    from proxmcmc.tables.survival import checked_survival

    times, (events, *columns) = problem.y, problem.aside
    if times.dtype != float:
        raise px.InputError(f"{times.name!r} holds labels, but a time must be a number.")
    if event_value:
        events = events.isin(chosen_classes(events, event_value))
    elif events.dtype != float and set(lowered := events.astype(str).str.lower()) <= set(_TRUTHS):
        events = lowered.map(_TRUTHS)
    remedy = "Say which code is the event, with --event-value."
    y = checked_survival(times, events, (times.name, events.name), remedy)
    source.say(f"{y[:, 1].sum():,.0f} of the {len(y):,} rows have an event.")
    response = problem.completed(Response(times.name, y, FAMILIES["cox"]))
    groups = pd.concat(columns, axis=1) if columns else None
    return problem.analysis(configure).fit_survival(problem.table, response, problem.free, groups)
