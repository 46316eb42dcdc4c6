"""What is worked out once the draws are in: the checks of fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from proxmcmc.families.replicates import Replicates
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.loo import leave_one_out
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.result import Result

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


def checked_regression(result: Result, data: Responses, count: int | None = None) -> Result:
    """With the rows, if there is room. If they were condensed, `count` is how many there were, and
    `data` may be a sample."""
    result = checked(result, lambda draws: data.family.misfits(replicates(data, draws)))
    if count is None and len(data.offset) <= MOST_ROWS_KEPT:
        return replace(result, observed=replace(data, rows=data.rows.copy()))
    return replace(result, held_loo=leave_one_out(data, result.draws, count))


def replicates(data: Responses, draws: Draws) -> Replicates:
    which = spread_over(draws["alpha"].size, np.clip(_NUMBERS // len(data.offset), _FEWEST, _MOST))
    eta = np.vstack([block for _, block in data.predictors_at(draws, which)])
    own = data.parameters(draws, which)
    simulated = data.family.simulate(eta, own, np.random.default_rng(0))
    return Replicates(data.observed, data.offset, eta.T.copy(), simulated.T.copy(), own)


def spread_over(size: int, count: int) -> np.ndarray:
    """So many of the draws. If there are fewer, some come twice."""
    return np.linspace(0, size - 1, count).astype(int)
