"""The baseline hazard of a Cox regression, and the survival curves that follow."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError, warn
from proxmcmc.families.risk_sets import STRATUM, TIME, RiskSets
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.estimates import equal_tailed
from proxmcmc.posterior.responses import Responses

_DRAWS, _MOST_TIMES, _BLOCK = 1000, 500, 2**22  # the second in each stratum


def baseline(data: Responses, draws: Draws) -> dict[str, np.ndarray]:
    """What `Draws.kept` needs: an intercept that makes η zero for the average row, and for some of
    the draws that row's log cumulative hazard, at each stratum's event times or many of them."""
    weights = np.ones(len(data.offset)) if data.weights is None else data.weights
    average = (weights / weights.sum()) @ data.rows
    kept = {"intercept": -draws.multiplier()(average[None])[0]}
    sets, draws = RiskSets.of(data.observed), draws.keeping(kept)
    y, rng = data.observed[sets.order], np.random.default_rng(0)
    strata, ends = y[:, STRATUM].astype(int), np.unique(sets.ends)
    each = np.split(ends, np.flatnonzero(np.diff(strata[ends])) + 1)
    thinned = [x[np.unique(np.linspace(0, len(x) - 1, _MOST_TIMES).astype(int))] for x in each]
    knots = np.concatenate([x[::-1] for x in thinned])
    which = np.unique(np.linspace(0, draws["alpha"].size - 1, _DRAWS).astype(int))
    logs = []
    for some in np.array_split(which, min(1 + len(which) * len(y) // _BLOCK, len(which))):
        risks, highest = sets.risks(next(data.predictors_at(draws, some))[1])
        steps = np.zeros_like(risks)
        np.add.at(steps, sets.ends, sets.drawn(risks, rng) / sets.multiples[:, None])
        logs.append(np.log(sets.running(steps, backwards=True)[knots] + 1e-300) - highest)
    return kept | {
        "hazard_draws": which,
        "hazard_times": y[knots, TIME],
        "hazard_strata": strata[knots],
        "log_hazards": np.hstack(logs).astype(np.float32),
        "last_times": y[sets.firsts, TIME],
    }


def survival(
    rows: Responses, strata: np.ndarray, draws: Draws, times: Any, level: float | None
) -> np.ndarray:
    """The probability of no event up to each time, of shape (rows, times): its mean; or, at a
    `level`, its interval along one more axis."""
    times = np.atleast_1d(checks.finite_array("times", times))
    if times.ndim > 1 or not times.size or times.min() < 0:
        raise InputError("times must be a number or a list of them, and none negative.")
    if times.max() > (last := draws.kept["last_times"][strata].min()):
        warn(
            f"No row was followed beyond {last:g}, so the data say nothing of later times. The "
            "curves stay level there, which is too hopeful."
        )
    curves = _curves(rows, strata, draws, times)
    return np.array(
        [x.mean(axis=1) if level is None else equal_tailed(x, level, 1) for x in curves]
    )


def _curves(
    rows: Responses, strata: np.ndarray, draws: Draws, times: np.ndarray
) -> Iterator[np.ndarray]:
    kept, logs = draws.kept, {}
    for stratum in np.unique(strata):
        own = kept["hazard_strata"] == stratum
        table = np.vstack([np.full(len(kept["hazard_draws"]), -np.inf), kept["log_hazards"][own]])
        logs[stratum] = table[np.searchsorted(kept["hazard_times"][own], times, "right")]
    etas = (eta for block in rows.predictors(draws, kept["hazard_draws"]) for eta in block)
    for stratum, eta in zip(strata, etas, strict=True):
        yield np.exp(-np.exp(np.minimum(logs[stratum] + eta, 700)))
