"""Tables, as text for the terminal, CSV and JSON."""

import json
import math
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from proxmcmc.cli.digits import as_ratio, interval_heading, to_precision
from proxmcmc.cli.findings import NOTABLE, findings, notable
from proxmcmc.cli.ranking import are_effects, at_most, ratio_of
from proxmcmc.cli.streams import lossless_output, printable
from proxmcmc.tables.cells import tidy

if TYPE_CHECKING:
    import pandas as pd

    from proxmcmc.posterior.result import Result

_SCREEN, _WHEN_CUT = 60, 30  # rows
_CHANCES = {"prob_positive": "P(>0)", "prob_nonzero": "P(not 0)"}


def _prepare_output(context: click.Context, option: click.Parameter, style: str) -> str:
    if style == "csv":  # JSON is all ASCII
        context.with_resource(lossless_output())
    return style


format_option = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    callback=_prepare_output,
    help="Form of the output.",
)


def note(message: str) -> None:
    click.echo(printable(message, sys.stderr), err=True)


def shown(text: str) -> str:
    return printable(tidy(text), sys.stdout)


def verdict(result: "Result") -> str:
    if result.run.partial:
        return "The run was interrupted, so these results are partial."
    if result.problems():
        return "The draws are doubtful: do not rely on these intervals yet."
    return "The chains agree, and the effective sample sizes suffice."


def print_summary(summary: "pd.DataFrame", result: "Result", level: float, style: str) -> None:
    remarks = "\n".join(map(tidy, [*result.describe(), verdict(result)]))
    if style == "table":
        click.echo(printable("\n\n".join([*_tables(summary, result, level), remarks]), sys.stdout))
    else:
        click.echo(as_csv(summary) if style == "csv" else as_json(summary), nl=False)
        note(remarks)
    if result.loo is not None:
        note(result.loo.in_words())
    if _has_no_clear_effect(summary, result):
        from proxmcmc.cli.headline import without_a_clear_effect

        note(without_a_clear_effect(result))
    for warning in [*result.remarks.warnings, *result.checks, *result.problems()]:
        note(f"Warning: {tidy(warning)}")


def _has_no_clear_effect(summary: "pd.DataFrame", result: "Result") -> bool:
    kind: Any = result.kind
    if not hasattr(kind, "family") or getattr(kind, "levels", None):  # a baseline can hide one
        return False
    if (found := kind.discoveries(result.draws)) is not None:
        return not found.count(result.remarks.fdr) and not any(kind.unpenalised)
    effects = summary[are_effects(summary, result)]
    return not ((effects["lower"] > 0) | (effects["upper"] < 0)).any()


def _on_a_terminal() -> bool:
    return sys.stdout.isatty()


def _tables(summary: "pd.DataFrame", result: "Result", level: float) -> list[str]:
    rows, found = notable(summary, result), findings(result, level)
    cut = at_most(_WHEN_CUT, rows, result) if len(rows) > _SCREEN and _on_a_terminal() else rows
    # Programs may count the columns of the other tables.
    ratio = ratio_of(result) if result.kind.name == "survival" else ""
    table = aligned(summary_cells(cut, result, level, ratio))
    if len(cut) < len(rows):
        which = "The strongest" if are_effects(cut, result).any() else "Evenly spaced,"
        table += f"\n{which} {len(cut)} of {len(rows):,} rows. --out or --format csv has them all."
    if found is None:
        return [table]
    if len(rows) < len(summary):
        table += (
            f"\n{len(summary) - len(rows):,} more have a probability below {NOTABLE:g}. "
            "--format csv lists them all."
        )
    listed = aligned(found.cells) if found.cells else ""
    parts = [part for part in (found.lead, listed, "\n".join(map(tidy, found.sets))) if part]
    if len(cut) > _SCREEN:  # the discoveries would scroll away
        return [table, *parts]
    return [*parts, f"Averaged over all sets, zeros included:\n\n{table}"]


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


def summary_cells(
    summary: "pd.DataFrame", result: "Result", level: float, ratio: str
) -> list[list[str]]:
    """The heading, then the rows, rounded to what the draws can tell."""
    chances = [name for name in _CHANCES if name in summary]
    rows = [
        [
            "parameter",
            "mean",
            "sd",
            *interval_heading(level),
            *map(_CHANCES.__getitem__, chances),
            *[ratio] * bool(ratio),
            "ESS",
            "R-hat",
        ]
    ]
    for row, effect in zip(summary.itertuples(), are_effects(summary, result), strict=True):
        estimates = [to_precision(x, row.sd) for x in (row.mean, row.sd, row.lower, row.upper)]
        ess = min(row.ess_bulk, row.ess_tail)
        checks = ["-", "-"] if math.isnan(ess) else [f"{ess:.0f}", f"{row.r_hat:.3f}"]
        shares = [f"{getattr(row, name):.2f}".replace("nan", "-") for name in chances]
        if ratio:
            shares.append(as_ratio(row.mean, row.lower, row.upper) if effect else "-")
        rows.append([str(row.Index), *estimates, *shares, *checks])
    return rows


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Names on the left and numbers on the right, under a ruled heading. Nothing is cut off."""
    from rich.cells import cell_len

    rows = [[shown(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *cells in rows:
        pairs = zip(cells, widths[1:], strict=True)
        numbers = (" " * (width - cell_len(cell)) + cell for cell, width in pairs)
        lines.append("  ".join([name + " " * (widths[0] - cell_len(name)), *numbers]))
    return "\n".join([lines[0], "-" * cell_len(lines[0]), *lines[1:]])
