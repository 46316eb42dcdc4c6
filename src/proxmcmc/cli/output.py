"""Printing a summary."""

import json
import math
import sys
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd

    from proxmcmc.posterior.posterior import Posterior


def note(message: str) -> None:
    click.echo(message, err=True)


def write_summary(
    summary: "pd.DataFrame", posterior: "Posterior", level: float, style: str
) -> None:
    verdict = (
        "The draws are doubtful: see the warning."
        if posterior.problems
        else "The chains agree, and the effective sample sizes suffice."
    )
    remarks = "\n".join([*posterior._describe(), verdict])
    if style == "table":
        _print_table(summary, level)
        click.echo(remarks)
        return
    if style == "csv":
        click.echo(summary.to_csv(lineterminator="\n"), nl=False)
    else:
        rows = summary.reset_index().astype(object)
        click.echo(json.dumps(rows.where(rows.notna(), None).to_dict("records"), indent=2))
    note(remarks)


def _print_table(summary: "pd.DataFrame", level: float) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    tail = 50 * (1 - level)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    table.add_column("parameter")
    for title in ("mean", "sd", f"{tail:g}%", f"{100 - tail:g}%", "P(>0)", "ESS", "R-hat"):
        table.add_column(title, justify="right")
    for row in summary.itertuples():
        estimates = [_to_precision(x, row.sd) for x in (row.mean, row.sd, row.lower, row.upper)]
        ess = min(row.ess_bulk, row.ess_tail)
        checks = ["-", "-"] if math.isnan(ess) else [f"{ess:.0f}", f"{row.r_hat:.3f}"]
        table.add_row(Text(str(row.Index)), *estimates, f"{row.prob_positive:.2f}", *checks)
    # A narrow terminal would make rich cut digits off.
    Console(file=sys.stdout, width=10_000, highlight=False).print(table)
    click.echo()


def _to_precision(value: float, sd: float) -> str:
    """`value`, down to the third significant digit of its standard deviation."""
    if not 0 < sd < math.inf:
        return f"{value:.4g}"
    place = math.floor(math.log10(sd)) - 2
    if -7 <= place <= 4:
        return f"{value:.{max(-place, 0)}f}"
    digits = math.floor(math.log10(abs(value) or sd)) - place
    return f"{value:.{min(max(digits, 0), 15)}e}"
