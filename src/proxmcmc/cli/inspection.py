"""The command that shows how a file would be read."""

from contextlib import suppress
from typing import Any

import click
import numpy as np

from proxmcmc.cli import options, output, proposals
from proxmcmc.cli.command import handled
from proxmcmc.tables import cautions, microbiome
from proxmcmc.tables.frames import as_frame, with_categories
from proxmcmc.tables.problems import Problem, together
from proxmcmc.tables.reader import read_table
from proxmcmc.tables.selection import DATES, interpret
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table

_LEVELS_SHOWN = 4


@click.command
@options.READING
@options.COLUMNS
@options.LOG
@output.format_option
def inspect(style: str, **given: Any) -> None:
    """Show each column of FILE: its type, gaps and levels, and what it would cost in rows.

    A column's cost is the number of rows that lack it and no other, which dropping it would regain.
    """
    with handled():
        source = options.take_source(dict(given))
        try:
            table = _opened(None, source)
        except Problem as problem:
            raise proposals.in_full(problem, _opened, source, given) from problem
        meanings = interpret(table)
        described, complete = _described(table, meanings)
        source.tell = lambda note: None  # the table says what the notes would
        problems = _problems(table, meanings)
        better = proposals.to_follow(_read, source, given)
    if style == "table":
        click.echo(_as_table(described))
    else:
        click.echo((output.as_csv if style == "csv" else output.as_json)(described), nl=False)
    output.note(f"{len(table.lines):,} rows, of which {complete:,} are complete.")
    if microbiome.has_taxa_in_rows(table):
        output.note("It has taxa in rows, for 'compositional' with a sheet as --samples.")
    for cause in problems:
        output.note(f"Problem: {cause}")
    for warning in source.account.warnings:
        output.note(f"Warning: {warning}")
    if better:
        output.note(f"If its guesses are right, this follows the advice:\n  {better}")


def _opened(configure: Any, source: Source) -> Table:
    return read_table(source)


def _read(configure: Any, source: Source) -> None:
    table = read_table(source)
    _problems(table, interpret(table))


def _problems(table: Table, meanings: dict[str, Any]) -> list[str]:
    """What would stop a fit. The source is told the warnings, and the advice on both."""
    problems = [found for found in meanings.values() if isinstance(found, Problem)]
    if columns := {name: x for name, x in meanings.items() if isinstance(x, np.ndarray)}:
        try:
            cautions.of_rare_levels(table, as_frame(table, columns, vital=(), can_impute=True))
        except Problem as problem:
            problems.append(problem)
    account = table.source.account
    advice = (Problem(fixes={**x.fixes, "impute": ()}) for x in (*account.advice, *problems))
    account.advice = [problem for problem in advice if problem.fixes]  # this has no --impute
    return list(together(problems).causes) if problems else []


def _described(table: Table, meanings: dict[str, Any]) -> tuple[Any, int]:
    import pandas as pd

    columns = {name: x for name, x in meanings.items() if isinstance(x, np.ndarray)}
    frame = with_categories(table, pd.DataFrame(columns, table.lines), columns)
    gaps = frame.isna()
    costs, rows = gaps[gaps.sum(axis=1) == 1].sum(), {}
    for name, found in meanings.items():
        if name in columns:
            column, counts = frame[name], frame[name].value_counts()[lambda x: x > 0]
            kind, missing = "numbers" if column.dtype == float else "labels", column.isna().sum()
            values = _range(column) if kind == "numbers" else _levels(counts)
        else:
            counts = pd.Series(table.labels(name)).value_counts()
            kind, missing, values = "ignored", len(frame) - counts.sum(), found
            if isinstance(found, Problem):
                kind, values = "problem", _levels(counts)
            elif found == DATES:
                kind, values = "dates", _levels(counts)
                with suppress(Problem):
                    values = _range(pd.Series(table.dates(name)).dt.date.dropna(), "")
        rows[name] = [kind, int(missing), int(costs.get(name, 0)), len(counts), values]
    heading = ["type", "gaps", "cost", "distinct", "values"]
    described = pd.DataFrame.from_dict(rows, orient="index", columns=heading)
    return described.rename_axis("column"), int(np.sum(~gaps.any(axis=1)))


def _range(column: Any, form: str = ".6g") -> str:
    return f"{column.min():{form}} to {column.max():{form}}"


def _levels(counts: Any) -> str:
    """The commonest, and the rarest."""
    shown = [f"{label[:24]} ({count:,})" for label, count in counts.items()]
    if len(shown) > _LEVELS_SHOWN:
        shown[_LEVELS_SHOWN - 2 : -1] = ["…"]
    return ", ".join(shown)


def _as_table(described: Any) -> str:
    rows = [["column", *described], *([*map(str, row)] for row in described.itertuples())]
    heading, rule, *lines = output.aligned([row[:-1] for row in rows]).split("\n")
    lines = [f"{line}  {output.shown(row[-1])}" for line, row in zip(lines, rows[1:], strict=True)]
    return "\n".join([f"{heading}  values", rule + "-" * 8, *lines])
