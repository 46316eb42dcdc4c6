"""What is worked out once the draws are in: the checks of fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from proxmcmc.families.replicates import Replicates
from proxmcmc.posterior import filling
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.regression import Regression
from proxmcmc.posterior.loo import leave_one_out
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.result import Result
from proxmcmc.tables.weights import repeats

# With more rows than this, the pointwise log-likelihood would take over a gigabyte.
MOST_ROWS_KEPT = 20_000
_NUMBERS, _FEWEST, _MOST = 200_000, 3, 200  # in all replicates, and how many of those


def checked(result: Result, misfits: Callable[[Draws], list[str]]) -> Result:
    """A partial run is not checked, and an interrupt here loses no draws."""
    try:
        found = [] if result.run.partial else misfits(result.draws)
    except KeyboardInterrupt:
        return replace(result, run=replace(result.run, partial=True))
    return replace(result, checks=(*result.checks, *found))


def checked_regression(result: Result, data: Responses, count: float | None = None) -> Result:
    """With the rows, if there is room. If they were condensed, `count` is how many there were, and
    `data` may be a sample. If they have gaps, the result comes with a completion of them."""
    kind, complete = cast(Regression, result.kind), result.observed or data
    result = replace(result, draws=kind.keep(result.draws, complete), observed=None)
    names = getattr(kind, "names", ())
    result = checked(result, lambda draws: data.family.misfits(replicates(complete, draws, names)))
    if complete is not data:
        data = filling.filled(data, result.draws)
    if count is None and len(data.offset) <= MOST_ROWS_KEPT:
        return replace(result, observed=replace(data, rows=data.rows.copy()))
    return replace(result, held_loo=leave_one_out(data, result.draws, count))


def replicates(data: Responses, draws: Draws, names: Sequence[str] = ()) -> Replicates:
    """A row comes as often as it was seen, unless the family weighs the rows itself."""
    family, copies = data.family, cast(Any, slice(None))
    if data.weights is not None and not family.coupled:
        copies = repeats(data.weights, max(len(data.offset), MOST_ROWS_KEPT))
    y, offset = data.observed[copies], data.offset[copies]
    which = spread_over(draws["alpha"].size, np.clip(_NUMBERS // len(y), _FEWEST, _MOST))
    eta = np.vstack([block for _, block in data.predictors_at(draws, which)])[copies]
    own, rng = data.parameters(draws, which), np.random.default_rng(0)
    simulated = eta[:0] if family.coupled else family.simulate(eta, own, rng)
    rows = None if family.simple else data.rows[copies]
    return Replicates(y, offset, eta.swapaxes(0, 1).copy(), simulated.T.copy(), own, rows, names)


def spread_over(size: int, count: int) -> np.ndarray:
    """So many of the draws. If there are fewer, some come twice."""
    return np.linspace(0, size - 1, count).astype(int)
