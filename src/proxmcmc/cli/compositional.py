"""The command for parts of a whole."""

from typing import Any

import click
import numpy as np

import proxmcmc as px
from proxmcmc._core.checks import listing
from proxmcmc.cli import options
from proxmcmc.cli.command import Configure, model_command
from proxmcmc.cli.design import (
    as_analysis,
    as_response,
    chosen_baselines,
    read_regression,
    weighted,
)
from proxmcmc.tables import microbiome, names
from proxmcmc.tables.reader import adjusted, as_stored
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table

_RARE, _MANY = 0.2, 100  # a share of the samples; and how many such parts are warned of


@model_command
@options.REGRESSION
@options.TWO_FAMILIES
@options.names_option("--covariates", "The columns that are not parts.")
@click.option(
    "--pseudocount",
    type=float,
    help="What replaces a zero.  [default: less than any observed share of its part]",
)
@click.option(
    "--prevalence",
    type=click.FloatRange(0, 1),
    metavar="SHARE",
    help="Leave out the parts that are present in a smaller share of the samples.",
)
@options.SAMPLES
@options.PREDICTORS
def compositional(
    configure: Configure,
    source: Source,
    response: str,
    covariates: tuple[str, ...],
    samples: str | None,
    id_column: str | None,
    **own: Any,
) -> Any:
    """A lasso on the logarithms of counts or proportions, with coefficients that sum to zero.

    FILE has a row for each sample. With --samples it may have a row for each taxon, as from QIIME,
    and the sheet holds the response and any covariates.
    """
    table, sheet = as_stored(source), list[str]()
    if samples is not None:
        table, sheet = microbiome.with_samples(table, samples, id_column)
        used = [names.find(response, sheet), *names.matching(covariates, sheet)]
        used += [names.find(own["weights"], sheet)] if own["weights"] else []
        sheet = [x for name in sheet if name not in used for x in (name, names.logged(name))]
    table = adjusted(table)
    table.columns = {x: cells for x, cells in table.columns.items() if x not in sheet}
    baselines = chosen_baselines(own["baseline"], table)
    X, y = read_regression(
        source, response, covariates, table, baselines, [own["weights"]], own["impute"], parts=True
    )
    X, weights = weighted(X, own["weights"], source)
    free = names.matching(covariates, X, "predictor")
    parts = X.drop(columns=free).select_dtypes("number")
    _refuse_what_is_no_part(parts, table)
    rare = _rare(parts, own["prevalence"], source)
    if (bare := parts.any(axis=1) & ~parts.drop(columns=rare).any(axis=1)).any():
        source.say(f"Left out {bare.sum()} of the samples, with none of the remaining parts.")
        source.lose(bare.sum(), "had none of the common parts")
        X, weights = X[~bare], None if weights is None else weights[~bare]
    from proxmcmc.analyses.structures import ZeroSum
    from proxmcmc.tables.encoding import encode

    data = (
        encode(X.drop(columns=rare), baselines, own["impute"]),
        as_response(y.loc[X.index], own["family"], weights),
    )
    selecting = {name: own[name] for name in ("impute", "select", "expected_nonzero")}
    analysis = as_analysis(ZeroSum(), configure, own["fit_intercept"], **selecting)
    return analysis.fit_composition(*data, free, own["pseudocount"])


def _refuse_what_is_no_part(parts: Any, table: Table) -> None:
    if twice := [table.logged[name] for name in parts if name in table.logged]:
        raise px.InputError(f"The parts are logged anyway, so take {listing(twice)} off --log.")
    totals = np.isclose(2 * parts.T, parts.sum(axis=1), rtol=1e-3, atol=0).all(axis=1)
    if totals.sum() == 1:
        name = parts.columns[totals][0]
        cause = "it is the other parts' sum. Give --drop."
        raise table.source.error(cause, column=name, drop=names.as_lists([name]))


def _rare(parts: Any, prevalence: float | None, source: Source) -> list[str]:
    shares = (parts.fillna(0) != 0).mean()
    absent = shares == 0
    rare = absent | (shares < (prevalence or 0))
    if absent.any():
        source.say(f"Left out {absent.sum()} parts that are zero in every row used.")
    if prevalence:
        if np.sum(~rare) < 2:
            raise px.InputError(f"--prevalence {prevalence:g} leaves under two parts. Lower it.")
        source.say(
            f"Kept the {np.sum(~rare):,} of {np.sum(~absent):,} parts that are in at least "
            f"{100 * prevalence:g}% of the samples."
        )
    elif prevalence is None and (count := np.sum(~absent & (shares < _RARE))) >= _MANY:
        warning = (
            f"{count:,} of the {np.sum(~absent):,} parts are in under {_RARE:.0%} of the samples. "
            "Their logarithms are mostly what replaces a zero, and they slow the fit. "
            f"--prevalence {_RARE} leaves them out."
        )
        source.tell(warning)  # before the wait
        source.warn(warning, **{"prevalence": _RARE} if np.sum(shares >= _RARE) > 1 else {})
    return list(parts.columns[rare])
