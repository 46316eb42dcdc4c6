"""Tables, as text for the terminal, CSV and JSON."""

import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from proxmcmc.tables.cells import tidy

if TYPE_CHECKING:
    import pandas as pd

    from proxmcmc.posterior.result import Result

format_option = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="Form of the output.",
)


def note(message: str) -> None:
    click.echo(message, err=True)


def verdict(result: "Result") -> str:
    if result.run.partial:
        return "The run was interrupted, so these results are partial."
    if result.problems():
        return "The draws are doubtful: do not rely on these intervals yet."
    return "The chains agree, and the effective sample sizes suffice."


def print_summary(summary: "pd.DataFrame", result: "Result", level: float, style: str) -> None:
    remarks = "\n".join(map(tidy, [*result.describe(), verdict(result)]))
    if style == "table":
        click.echo(f"{aligned(summary_cells(summary, level))}\n\n{remarks}")
    else:
        click.echo(as_csv(summary) if style == "csv" else as_json(summary), nl=False)
        note(remarks)
    for warning in [*result.remarks.warnings, *result.problems()]:
        note(f"Warning: {tidy(warning)}")


def as_csv(table: "pd.DataFrame") -> str:
    """A spreadsheet would run a name like =1+1 as a formula, so it gets an apostrophe first."""

    def inert(cell: object) -> object:
        active = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if active else cell

    rows = table.reset_index()
    for name in rows.select_dtypes(exclude="number"):
        rows[name] = rows[name].map(inert)
    return str(rows.rename(columns=inert).to_csv(index=False, lineterminator="\n"))


def as_json(table: "pd.DataFrame") -> str:
    rows = table.reset_index().astype(object)
    return json.dumps(rows.where(rows.notna(), None).to_dict("records"), indent=2) + "\n"


def summary_cells(summary: "pd.DataFrame", level: float) -> list[list[str]]:
    """The heading, then the rows, rounded to what the draws can tell."""
    tail = 50 * (1 - level)
    rows = [["parameter", "mean", "sd", f"{tail:g}%", f"{100 - tail:g}%", "P(>0)", "ESS", "R-hat"]]
    for row in summary.itertuples():
        estimates = [to_precision(x, row.sd) for x in (row.mean, row.sd, row.lower, row.upper)]
        ess = min(row.ess_bulk, row.ess_tail)
        checks = ["-", "-"] if math.isnan(ess) else [f"{ess:.0f}", f"{row.r_hat:.3f}"]
        rows.append([str(row.Index), *estimates, f"{row.prob_positive:.2f}", *checks])
    return rows


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Names on the left and numbers on the right, under a ruled heading. Nothing is cut off."""
    from rich.cells import cell_len

    rows = [[tidy(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *cells in rows:
        numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        lines.append("  ".join([name + " " * (widths[0] - cell_len(name)), *numbers]))
    return "\n".join([lines[0], "-" * cell_len(lines[0]), *lines[1:]])


def to_precision(value: float, sd: float) -> str:
    """`value`, down to the third significant digit of its standard deviation."""
    if not 0 < sd < math.inf:
        return f"{value:.4g}"
    place = math.floor(math.log10(sd)) - 2
    if -7 <= place <= 4:
        return f"{value:.{max(-place, 0)}f}"
    digits = math.floor(math.log10(abs(value) or sd)) - place
    return f"{value:.{min(max(digits, 0), 15)}e}"
