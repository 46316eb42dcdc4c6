"""The commands that work on a saved fit."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc.cli import options, output
from proxmcmc.cli.command import handled
from proxmcmc.cli.digits import to_precision
from proxmcmc.cli.new_rows import read_rows
from proxmcmc.tables import names
from proxmcmc.tables.cells import as_cell, as_text

_saved_options = options.together(
    click.argument("fit", type=click.Path(path_type=Path)),
    click.option(
        "--level", type=options.PROBABILITY, help="Of each interval.  [default: the fit's]"
    ),
    output.format_option,
)


@click.command
@_saved_options
def summary(fit: Path, level: float | None, style: str) -> None:
    """Print a saved fit's summary again. FIT is a folder from --out, or a netCDF file."""
    with handled():
        result = _read(fit)
        level = level or result.remarks.level
        table = result.summary(level)
    output.print_summary(table, result, level, style)


@click.command
@_saved_options
@click.option("--times", metavar="T,...", help="For a survival fit: when to give its curves.")
@options.SAMPLES
@options.DROP
@options.READING
def predict(fit: Path, level: float | None, style: str, times: str | None, **given: Any) -> None:
    """Apply a saved regression or trend to the rows of FILE, whose columns are matched by name.

    The interval is for a new observation, noise included. For classes it is for their
    probabilities; for survival, for the hazard ratio against the average row, or for the chance of
    no event by --times. Rows go by their line in FILE. One that has a label which the fit never saw
    gets a reason in place of a prediction; so does one that lacks a value, unless the fit had
    --impute.
    """
    with handled() as messages:
        result, source = _read(fit), options.take_source(given)
        source.missing += tuple(result.remarks.missing)
        table, frame, prediction, reasons = read_rows(result, source, **given)
        found = frame[[]].assign(
            **_columns(result, prediction, frame, level or result.remarks.level, times)
        )
    found = found.reindex(table.lines).rename_axis("line")
    if table.row_names is not None:
        found.insert(0, "name", [as_text(cell) for cell in table.row_names])
    styles: dict[str, Callable[[Any], str]] = {"csv": output.as_csv, "json": output.as_json}
    click.echo(styles.get(style, partial(_as_table, reasons=reasons))(found), nl=False)
    for reason in dict.fromkeys(reasons.values()):
        lines = ", ".join(str(line) for line, own in reasons.items() if own == reason)
        output.note(f"No prediction for line {lines}: {reason}.")
    for warning in [*source.account.warnings, *messages, *result.checks, *result.problems()]:
        output.note(f"Warning: {warning}")


def _columns(result: Any, prediction: Any, frame: Any, level: float, times: str | None) -> Any:
    """Each estimate, and then the ends of its interval."""
    kind, family = result.kind, prediction.responses.family
    if times is not None:
        if kind.name != "survival":
            raise px.InputError("--times is for a fit of the survival command.")
        labels = [text.strip() for text in times.split(",")]
        curves = partial(
            kind.survival, result.draws, prediction.responses, frame[kind.strata], labels
        )
        name, means, ends = "survival", curves(), curves(level)
    else:
        name, labels = "probability" if family.labelled else "mean", getattr(kind, "classes", [])
        means, ends = prediction.mean(), prediction.interval(level)
        if kind.name == "survival":
            name, means, ends = "hazard_ratio", np.exp(means), np.exp(ends)
        elif family.noise and (logged := _logged_response(result)):
            output.note(f"The fit was of {kind.response}. These are values of {logged!r} itself.")
            name, means, ends = "median", np.exp(means), np.exp(ends)
    if family.binary:
        output.note(f"The probabilities are those of {labels[1]!r}.")
    if means.ndim == 1:
        return {name: means, "lower": ends[:, 0], "upper": ends[:, 1]}
    columns = {"class": np.array(labels, object)[means.argmax(axis=1)]} if family.labelled else {}
    for at, label in enumerate(labels):
        found = zip((name, "lower", "upper"), (means[:, at], *ends[:, at].T), strict=True)
        columns |= {f"{heading}[{as_text(as_cell(label))}]": values for heading, values in found}
    return columns


def _logged_response(result: Any) -> str | None:
    logged = result.remarks.reading.get("logged", ())
    return next((name for name in logged if names.logged(name) == result.kind.response), None)


def _read(fit: Path) -> Any:
    from proxmcmc.posterior.loading import read_result

    return read_result(fit)


def _as_table(result: Any, reasons: dict[int, str]) -> str:
    rows = [[result.index.name, *result.columns]]
    texts = len(result.columns) % 3  # a name and a class come before the estimates
    for line, *cells in result.itertuples():
        shown = ["-" if x != x else str(x) for x in cells[:texts]]
        for mean, lower, upper in np.reshape(cells[texts:], (-1, 3)):
            shown += [
                "-" if x != x else to_precision(x, (upper - lower) / 4)
                for x in (mean, lower, upper)
            ]
        rows.append([str(line), *shown])
    heading, rule, *lines = output.aligned(rows).split("\n")
    why = (f"  {output.shown(reasons[line])}" if line in reasons else "" for line in result.index)
    return "\n".join([heading, rule, *map(str.__add__, lines, why), ""])
