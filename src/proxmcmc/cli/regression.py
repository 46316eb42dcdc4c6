"""The commands for regression on the columns of a table."""

from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc.cli import options, syntax
from proxmcmc.cli.command import Configure, model_command
from proxmcmc.cli.design import Penalised
from proxmcmc.families import FAMILIES
from proxmcmc.tables.source import Source

_lasso_options = options.together(
    options.REGRESSION,
    click.option(
        "--family",
        type=click.Choice(["auto", *(name for name in FAMILIES if not FAMILIES[name].coupled)]),
        default="auto",
        help="auto is binomial for two values, multinomial for more labels, or else gaussian.",
    ),
    click.option("--ordered", is_flag=True, help="The classes have an order: --family ordinal."),
    options.names_option("--classes", "Use only the rows of these classes, in this order."),
    options.PENALISED,
)


@model_command
@_lasso_options
def lasso(configure: Configure, source: Source, **own: Any) -> Any:
    """Regression under an L1 penalty; or, with --select, with exact zeros.

    FILE is a table. Every other column is a predictor, except ids; text becomes indicators.
    """
    return Penalised(source, **own).fit(configure)


@model_command
@options.names_option("--group", "Columns that are shrunk together. Repeat it for each group.")
@_lasso_options
def group_lasso(configure: Configure, source: Source, group: tuple[str, ...], **own: Any) -> Any:
    """Regression that shrinks groups of columns together.

    A column that is in no group is a group of its own, with all its indicators if it is text.
    """
    problem = Penalised(source, **own)
    columns = list(dict.fromkeys(problem.penalised.values()))
    label = dict(zip(columns, syntax.group_labels(group, columns), strict=True))
    penalty = px.penalties.GroupL2([label[column] for column in problem.penalised.values()])
    return problem.fit(configure, penalty=penalty)


@model_command
@click.option(
    "--constraint",
    "conditions",
    multiple=True,
    metavar="CONDITION",
    help='Such as "a + b - 2*c = 0" or "a <= b". May be repeated.  [default: a sum of zero]',
)
@_lasso_options
def constrained_lasso(
    configure: Configure, source: Source, conditions: tuple[str, ...], **own: Any
) -> Any:
    """The lasso under linear equations and inequalities on its coefficients."""
    problem = Penalised(source, **own)
    coefficients = list(problem.penalised)
    if not conditions:
        problem.constraints.append(px.sets.Affine(np.ones(len(coefficients))))
    for condition in conditions:
        row, bound, equal = syntax.linear_condition(condition, coefficients)
        problem.constraints.append((px.sets.Affine if equal else px.sets.Polyhedron)(row, bound))
    source.account.notes.append(
        f"Constraints: {'; '.join(conditions) or 'the coefficients sum to zero'}."
    )
    return problem.fit(configure)
