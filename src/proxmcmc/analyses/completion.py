"""Matrix completion."""

from typing import Any, cast

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError, warn
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import engines
from proxmcmc.analyses.checking import checked, spread_over
from proxmcmc.analyses.priors import Priors
from proxmcmc.families.residuals import heavy_columns
from proxmcmc.model.likelihoods.cells import GaussianCells
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Positive, Real
from proxmcmc.model.terms import Penalty
from proxmcmc.penalties import Nuclear
from proxmcmc.posterior.draws import Draws, Labels
from proxmcmc.posterior.factor_draws import FactorDraws
from proxmcmc.posterior.kinds.matrices import Completion
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.settings import Settings
from proxmcmc.tables.arrays import require_rows
from proxmcmc.tables.scaling import fit_scaling

_TITLE = "Matrix completion"


@single_threaded_blas()
def complete(
    table: np.ndarray,
    names: list[str],
    rows: list[str] | None,
    settings: Settings,
    priors: Priors,
    method: str,
    max_rank: Any,
) -> Result:
    """`table` has NaN in its missing cells. See `proxmcmc.MatrixCompletion`."""
    checks.one_of("method", method, ("factor", "nuclear", "sapg"))
    require_rows(len(table))
    seen = table[~np.isnan(table)]
    if len(seen) < 2 or not fit_scaling(seen, centre=True, scale=False).varies:
        raise InputError("The matrix needs at least two different observed values.")
    labels: dict[str, Labels] = {} if rows is None else {"matrix": (tuple(rows), tuple(names))}
    if method == "factor":
        return _by_factors(table, names, labels, settings, priors, max_rank)
    _warn_of_mixed_units(table, names)
    return _by_nuclear_norm(table, labels, settings, priors, learned=method == "nuclear")


def _by_factors(
    table: np.ndarray,
    names: list[str],
    labels: dict[str, Labels],
    settings: Settings,
    priors: Priors,
    max_rank: Any,
) -> Result:
    from proxmcmc.gibbs.factors.chains import sample_factors  # it imports Numba

    for name, value in (
        ("alpha_prior", priors.alpha),
        ("sigma2_prior", priors.sigma2),
        ("sampler", settings.sampler),
        ("smoothing", settings.smoothing),
    ):
        if value not in (None, "auto"):
            raise InputError(f"{name} applies to method='nuclear' or 'sapg', not to 'factor'.")
    if min(table.shape) < 2:
        raise InputError("The matrix needs at least 2 columns, but there is 1 feature(s).")
    if (empty := np.isnan(table).all(axis=0)).any():
        warn(
            f"Columns with no observations: {checks.listing(np.array(names)[empty])}. Their "
            "cells follow the other columns' levels and scales, which may not be theirs."
        )
    cap = min(checks.whole_number("max_rank", max_rank, 1), min(table.shape) - 1)
    labels = labels and labels | {"sigma2": labels["matrix"][1:]}

    def finish(values: Values, run: Run) -> Result:
        rank = int(np.median(run.stats["rank"]))
        words = [
            "Each cell is its column's mean, plus a matrix of low rank, plus normal noise. The "
            "intervals are for the cell without its noise.",
            f"The rank is about {rank}, under a uniform prior from 0 to {cap}.",
            "The factors have normal priors. Each column has its own noise variance sigma2, and "
            "these are pooled as far as the data allow.",
        ]
        return Result(FactorDraws(values, labels), run, Completion(title=_TITLE, words=words))

    result = sample_factors(table, cap, priors.standardize, settings, finish)
    if cap < min(table.shape) - 1 and np.mean(result.run.stats["rank"] == cap) > 0.5:
        warn(f"The rank has reached max_rank={cap}, so structure may be missing. Raise max_rank.")

    def misfits(draws: Draws) -> list[str]:
        matrices = cast(FactorDraws, draws).matrices(spread_over(result.run.stats["lp"].size, 5))
        return heavy_columns(table - matrices, names, "take the logarithms of such columns")

    return checked(result, misfits)


def _by_nuclear_norm(
    table: np.ndarray, labels: dict[str, Labels], settings: Settings, priors: Priors, learned: bool
) -> Result:
    """The strength is `learned` through an epigraph, or else fixed with σ² by SAPG."""
    seen = table[~np.isnan(table)]
    scaling = fit_scaling(seen, centre=priors.standardize, scale=priors.standardize)
    cells = GaussianCells(scaling.apply(table))
    params = {"matrix": Real(table.shape), "sigma2": Positive()}
    noise, fixed = priors.noise(cells.mean_square()), {}
    if learned:
        model = Model(params, cells, priors=[noise, priors.epigraph("matrix", Nuclear())])
    else:
        from proxmcmc.sampling.sapg import sapg  # it imports JAX

        first = table.size / float(Nuclear().value(cells.start()["matrix"]))
        found = sapg(
            Model(params, cells, priors=[noise, Penalty("matrix", Nuclear(), first)]),
            smoothing=settings.smoothing,
            sampler=settings.sampler,
            seed=settings.seed,
            progress=settings.progress,
        )
        model, fixed = found.model, found.trace[len(found.trace) // 2 :].mean().to_dict()
    words = [
        "Each cell is that of a matrix, plus normal noise. This model underestimates that, "
        "so its intervals are too wide for missing cells and too narrow for observed ones.",
        *priors.in_words(model, matrix="the matrix"),
    ]

    def finish(values: Values, run: Run) -> Result:
        draws = values | {name: np.full(run.stats["lp"].shape, x) for name, x in fixed.items()}
        draws["matrix"] = draws["matrix"] * scaling.scale + scaling.centre
        draws["sigma2"] = draws["sigma2"] * scaling.scale**2
        return Result(Draws(draws, labels), run, Completion(title=_TITLE, words=words))

    return engines.draw(model, settings, finish)


def _warn_of_mixed_units(table: np.ndarray, names: list[str]) -> None:
    seen = ~np.isnan(table)
    judged = seen.sum(axis=0) >= 10
    spreads = np.nanstd(table[:, judged], axis=0)
    spreads, names = spreads[spreads > 0], np.array(names)[judged][spreads > 0].tolist()
    if len(spreads) and spreads.max() > 20 * spreads.min():
        warn(
            f"Column {names[spreads.argmax()]!r} varies {spreads.max() / spreads.min():.0f} times "
            f"as much as {names[spreads.argmin()]!r}, but this model gives all cells one scale. "
            "If the columns are in different units, use method='factor'."
        )
