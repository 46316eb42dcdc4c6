"""The commands that work on a saved fit."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc._core.checks import listing
from proxmcmc.cli import options, output
from proxmcmc.cli.command import handled
from proxmcmc.cli.digits import to_precision
from proxmcmc.cli.regression import samples_options
from proxmcmc.cli.trend import places, with_dated_rows
from proxmcmc.tables import microbiome, names
from proxmcmc.tables.cells import as_cell, as_text
from proxmcmc.tables.selection import as_frame
from proxmcmc.tables.source import Source
from proxmcmc.tables.stacks import read_stack
from proxmcmc.tables.table import Table, read_table

_Rows = tuple[Table, Any, Any]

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
@samples_options
@options.DROP
@options.READING
def predict(fit: Path, level: float | None, style: str, times: str | None, **given: Any) -> None:
    """Apply a saved regression or trend to the rows of FILE, whose columns are matched by name.

    The interval is for a new observation, noise included. For classes it is for their
    probabilities; for survival, for the hazard ratio against the average row, or for the chance of
    no event by --times. Rows go by their line in FILE. One that lacks a value gets no prediction,
    unless the fit had --impute.
    """
    with handled() as messages:
        result, source = _read(fit), options.take_source(given)
        source.missing += tuple(result.remarks.missing)
        table, frame, prediction = _READERS.get(result.kind.name, _no_rows)(result, source, **given)
        found = frame[[]].assign(
            **_columns(result, prediction, frame, level or result.remarks.level, times)
        )
    found = found.reindex(table.lines).rename_axis("line")
    if table.row_names is not None:
        found.insert(0, "name", [as_text(cell) for cell in table.row_names])
    click.echo(
        {"table": _as_table, "csv": output.as_csv, "json": output.as_json}[style](found), nl=False
    )
    for warning in [*messages, *result.checks, *result.problems()]:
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
    if family.binary:
        output.note(f"The probabilities are those of {labels[1]!r}.")
    if means.ndim == 1:
        return {name: means, "lower": ends[:, 0], "upper": ends[:, 1]}
    columns = {"class": np.array(labels, object)[means.argmax(axis=1)]} if family.labelled else {}
    for at, label in enumerate(labels):
        found = zip((name, "lower", "upper"), (means[:, at], *ends[:, at].T), strict=True)
        columns |= {f"{heading}[{as_text(as_cell(label))}]": values for heading, values in found}
    return columns


def _read(fit: Path) -> Any:
    from proxmcmc.posterior.loading import read_result

    return read_result(fit)


# Each returns the table, those of its rows that are complete, and the `Prediction` at them.


def _new_rows(result: Any, source: Source, samples: str | None, id_column: str | None) -> _Rows:
    table, kind = read_table(source, keep_empty=True), result.kind
    if samples is not None:
        table = microbiome.with_samples(table, samples, id_column)[0]
    offset, columns = [] if kind.offset is None else [kind.offset], kind.encoding.columns
    levels = {name: [*seen, *kind.absent.get(name, ())] for name, seen in kind.levels.items()}
    strata = getattr(kind, "strata", [])
    levels |= {name: [each[at] for each in kind.stratum_labels] for at, name in enumerate(strata)}
    needed = [*offset, *strata] if kind.impute else None
    frame = _matched(table, [*columns, *offset, *strata], levels, needed)
    return table, frame, result.at(frame[columns], frame[offset[0]] if offset else None)


def _new_places(result: Any, source: Source, **unused: Any) -> _Rows:
    table = with_dated_rows(read_table(source, keep_empty=True))
    frame = as_frame(table, {"x": places(table, names.find(result.kind.x_name, table.columns))})
    return table, frame, result.at(frame["x"], for_intervals=True)


def _new_matrices(result: Any, source: Source, **unused: Any) -> _Rows:
    entries, free = result.kind.entries, list(result.draws.labels.get("gamma", ((),))[0])
    if entries and source.kind != "npz":
        table = read_table(source, keep_empty=True)
        frame = _matched(table, [*entries, *free], {})
        stack = frame[entries].to_numpy().reshape(-1, *result.draws.shape("coef"))
    else:
        stack, table = read_stack(source)
        table.columns["matrix"] = np.zeros(len(stack))
        frame = _matched(table, [*free, "matrix"], {})
        stack = stack[frame.index - 1]
    return table, frame, result.at(stack, frame[free] if free else None)


def _no_rows(result: Any, source: Source, **unused: Any) -> _Rows:
    raise px.InputError("Only a regression or a trend can predict. Its summary has all it found.")


_READERS: dict[str, Callable[..., _Rows]] = {
    "regression": _new_rows,
    "classification": _new_rows,
    "survival": _new_rows,
    "trend": _new_places,
    "matrix_regression": _new_matrices,
}


def _matched(
    table: Table, wanted: list[str], levels: dict[str, list[Any]], needed: list[str] | None = None
) -> Any:
    """The fit's columns, under its names and with its labels."""
    columns, taken = {}, dict[str, str]()
    for name in wanted:
        try:
            found = names.find(name, table.columns)
        except px.InputError as error:
            raise table.source.error(f"the fit needs a column that is not there. {error}") from None
        if taken.setdefault(found, name) != name:
            raise table.source.error(
                f"{found!r} cannot stand for both {taken[found]!r} and {name!r}."
            )
        if name not in levels:
            columns[name] = table.numbers(found, "remove the row")
            continue
        known = {as_text(as_cell(level)): level for level in levels[name]}
        labels = table.labels(found)
        for row, label in enumerate(labels):
            if label is not None and label not in known:
                cause = f"the fit did not see {label!r}. Its labels are {listing(known)}."
                raise table.error(cause, found, row)
        columns[name] = np.array([known.get(label) for label in labels], object)
    return as_frame(table, columns, needed, fitting=False)


def _as_table(result: Any) -> str:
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
    return output.aligned(rows) + "\n"
