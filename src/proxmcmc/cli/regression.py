"""The commands for regression on the columns of a table."""

from collections.abc import Callable
from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc.cli import syntax
from proxmcmc.cli.command import Build, drop_option, file_argument, model_command
from proxmcmc.cli.table import read_table

response_option = click.option("--response", required=True, metavar="NAME", help="What to explain.")
two_families_option = click.option(
    "--family",
    type=click.Choice(["auto", "gaussian", "binomial"]),
    default="auto",
    help="auto is binomial if the response has two values.",
)


def regression_options(command: Callable[..., Any]) -> Callable[..., Any]:
    intercept = click.option(
        "--intercept/--no-intercept", default=True, help="Whether to fit an intercept."
    )
    return file_argument(response_option(drop_option(intercept(command))))


def lasso_options(command: Callable[..., Any]) -> Callable[..., Any]:
    families = ["gaussian", "binomial", "student_t", "poisson", "negative_binomial"]
    for option in (
        click.option("--nonnegative", is_flag=True, help="No penalised coefficient is negative."),
        click.option("--unpenalized", metavar="A,B,...", help="Columns that get no penalty."),
        click.option("--offset", metavar="NAME", help="A column added to the linear predictor."),
        click.option(
            "--family",
            type=click.Choice(families),
            help="[default: binomial if the response is text, otherwise gaussian]",
        ),
    ):
        command = option(command)
    return regression_options(command)


def read_regression(file: str, response: str, drop: tuple[str, ...]) -> tuple[Any, Any]:
    table = read_table(file)
    response = table.find(response)
    frame = table.frame(drop=drop, keep=response, allow_text=True)
    if frame.shape[1] < 2:
        raise px.InputError(f"There is no column besides {response!r} to explain it with.")
    return frame.drop(columns=response), frame[response]


class _Lasso:
    """The data and options of a lasso command.

    `penalised` maps each penalised coefficient's name to the column that it comes from.
    """

    def __init__(
        self,
        intercept: bool,
        family: str | None,
        offset: str | None,
        unpenalized: str | None,
        nonnegative: bool,
        **source: Any,
    ) -> None:
        self.X, self.y = read_regression(**source)
        self.offset = None if offset is None else self.X.pop(syntax.one_column(offset, self.X))
        self.family = family or ("gaussian" if self.y.dtype == float else "binomial")
        free = syntax.matching(unpenalized, list(self.X)) if unpenalized else []
        self.options = {"fit_intercept": intercept, "unpenalized": free}
        self.constraints: list[Any] = [px.sets.NonNegative()] if nonnegative else []
        from proxmcmc.estimators.encoding import Encoding

        encoding = Encoding(self.X)
        self.penalised = {
            name: column
            for column in self.X.columns.drop(free)
            for name in encoding.encode(column, self.X[column])
        }

    def fit(self, build: Build, **own: Any) -> Any:
        if self.family == "binomial":
            estimator = build(px.PenalizedClassifier, **own)
        else:
            estimator = build(px.PenalizedRegressor, family=self.family, **own)
        estimator.set_params(constraints=self.constraints, **self.options)
        return estimator.fit(self.X, self.y, self.offset)


@model_command
@lasso_options
def lasso(build: Build, **options: Any) -> Any:
    """Regression under an L1 penalty.

    FILE is a table with a header. Every other column is a predictor; text becomes indicators.
    """
    return _Lasso(**options).fit(build)


@model_command
@lasso_options
@click.option(
    "--group",
    "groups",
    multiple=True,
    metavar="A,B,...",
    help="Columns that are shrunk together; * matches any text. Repeat it for each group.",
)
def group_lasso(build: Build, groups: tuple[str, ...], **options: Any) -> Any:
    """Regression that shrinks groups of columns together.

    A column that is in no group is a group of its own, with all its indicators if it is text.
    """
    problem = _Lasso(**options)
    columns = list(dict.fromkeys(problem.penalised.values()))
    label = dict(zip(columns, syntax.group_labels(groups, columns), strict=True))
    penalty = px.penalties.GroupL2([label[column] for column in problem.penalised.values()])
    return problem.fit(build, penalty=penalty)


@model_command
@lasso_options
@click.option(
    "--constraint",
    "conditions",
    multiple=True,
    metavar="CONDITION",
    help='Such as "a + b - 2*c = 0" or "a <= b". May be repeated.  [default: a sum of zero]',
)
def constrained_lasso(build: Build, conditions: tuple[str, ...], **options: Any) -> Any:
    """The lasso under linear equations and inequalities on its coefficients."""
    problem = _Lasso(**options)
    names = list(problem.penalised)
    if not conditions:
        problem.constraints.append(px.sets.Affine(np.ones(len(names))))
    for condition in conditions:
        row, bound, equal = syntax.linear_condition(condition, names)
        problem.constraints.append((px.sets.Affine if equal else px.sets.Polyhedron)(row, bound))
    return problem.fit(build)


@model_command
@regression_options
@two_families_option
@click.option("--covariates", metavar="A,B,...", help="The columns that are not parts.")
@click.option(
    "--pseudocount",
    type=float,
    help="What replaces a zero.  [default: half of its row's smallest positive part]",
)
def compositional(
    build: Build,
    intercept: bool,
    family: str,
    covariates: str | None,
    pseudocount: float | None,
    **source: Any,
) -> Any:
    """A lasso on the logarithms of counts or proportions, with coefficients that sum to zero."""
    X, y = read_regression(**source)
    free = syntax.matching(covariates, list(X)) if covariates else None
    estimator = build(px.CompositionalLasso, covariates=free, family=family)
    return estimator.set_params(pseudocount=pseudocount, fit_intercept=intercept).fit(X, y)
