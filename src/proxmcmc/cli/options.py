"""The options that commands share."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from proxmcmc.cli.output import format_option, note
from proxmcmc.tables.source import Source

Decorator = Callable[[Any], Any]

PROBABILITY = click.FloatRange(0, 1, min_open=True, max_open=True)
_LINE, _FOLDER = click.IntRange(1), click.Path(path_type=Path)


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def names_option(flag: str, text: str) -> Decorator:
    return click.option(flag, multiple=True, metavar="A,B,...", help=text)


def take_source(options: dict[str, Any]) -> Source:
    """Remove the reading options from a command's."""
    fields = [field.name for field in dataclasses.fields(Source)]
    wanted = tuple(options[x] for x in ("response", "time", "event", "x") if options.get(x))
    own = {name: options.pop(name) for name in fields if name in options}
    return Source(**own, wanted=wanted, tell=note)


DROP = names_option("--drop", "Leave these columns out.")
COLUMNS = together(
    names_option("--columns", "Use only these columns. In such lists, * matches any text."),
    DROP,
    names_option("--categorical", "Take these columns as labels, whatever they hold."),
    names_option("--numeric", "Take these columns' codes, and not the labels of the codes."),
    names_option("--na-label", "In these columns a gap is a label of its own, NA."),
)
LOG = names_option("--log", "Use the natural logarithms of these columns.")
WEIGHTS = click.option(
    "--weights", metavar="NAME", help="A column of how often each row was seen. Not survey weights."
)
FDR = 0.05
SELECTING = together(
    click.option("--select", is_flag=True, help="Exact zeros: find which effects are real."),
    click.option(
        "--expected-nonzero", type=float, metavar="N", help="With --select, a guess at how many."
    ),
    click.option("--fdr", type=PROBABILITY, default=FDR, help="False discovery rate of --select."),
)
READING = together(
    click.argument("file", type=click.Path(dir_okay=False, allow_dash=True)),
    click.option(
        "--where",
        multiple=True,
        metavar="CONDITION",
        help='Keep the rows with "age>=18" or site=a,b.',
    ),
    click.option(
        "--missing", multiple=True, metavar="TEXT", help="Also missing; age=99 in that column only."
    ),
    click.option("--sheet", metavar="NAME", help="A sheet, or one of R's data frames."),
    click.option("--encoding", metavar="NAME", help="Such as cp1252.  [default: detected]"),
    click.option("--delimiter", metavar="CHAR", help="Or tab, or space.  [default: detected]"),
    click.option("--decimal", type=click.Choice([".", ","]), help="[default: detected]"),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="[default: detected]"),
    click.option("--header/--no-header", default=None, help="Whether a row of numbers is names."),
    click.option("--header-line", type=_LINE, metavar="N", help="The line of the column names."),
    names_option("--names", "Of all columns, if there is no header."),
    click.option("--skip-line", type=_LINE, metavar="N", multiple=True, help="It holds no data."),
)
RESULTS = together(
    click.option(
        "--out", type=_FOLDER, metavar="DIR", help="Write a report, the summary and the fit."
    ),
    click.option("--overwrite", is_flag=True, help="Replace a result that --out holds already."),
    click.option("--level", type=PROBABILITY, default=0.95, help="Probability of each interval."),
    format_option,
)
SAMPLING = together(
    click.option("--seed", type=click.IntRange(0), help="Makes the run repeatable."),
    click.option(
        "--draws", type=click.IntRange(1), help="Per chain.  [default: as many as needed]"
    ),
    click.option("--warmup", type=click.IntRange(0), help="Tuning iterations per chain."),
    click.option("--chains", type=click.IntRange(1), help="Number of chains."),
    click.option(
        "--smoothing", type=click.FloatRange(0), help="The paper's λ.  [default: exact if possible]"
    ),
    click.option("--target-accept", type=PROBABILITY, help="0.99 removes divergences."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the chains on this Dask cluster."),
    click.option(
        "--checkpoint", type=_FOLDER, metavar="DIR", help="Save progress here.  [default: in --out]"
    ),
    click.option("--no-checkpoint", is_flag=True, help="Save no progress."),
)

RESPONSE = click.option("--response", required=True, metavar="NAME", help="What to explain.")
REGRESSION = together(
    RESPONSE,
    click.option("--intercept/--no-intercept", "fit_intercept", default=True, help="Fit one."),
)
TWO_FAMILIES = click.option(
    "--family",
    type=click.Choice(["auto", "gaussian", "binomial"]),
    default="auto",
    help="auto is binomial if the response has two values.",
)
SAMPLES = together(
    click.option(
        "--samples",
        type=click.Path(dir_okay=False),
        metavar="SHEET",
        help="A sample sheet, which is joined by id to FILE's table of taxa.",
    ),
    click.option(
        "--id", "id_column", metavar="NAME", help="The sheet's ids.  [default: first column]"
    ),
)
PREDICTORS = together(
    click.option(
        "--baseline",
        multiple=True,
        metavar="NAME=LEVEL",
        help="The level against which a column's others are reported.  [default: the first]",
    ),
    WEIGHTS,
    click.option("--impute", is_flag=True, help="Keep rows with gaps, and allow for those."),
    SELECTING,
    COLUMNS,
)
PENALISED = together(
    click.option("--offset", metavar="NAME", help="A column added to the linear predictor."),
    names_option("--unpenalized", "Columns that get no penalty."),
    click.option("--nonnegative", is_flag=True, help="No penalised coefficient is negative."),
    PREDICTORS,
)
