"""How often an estimator's intervals cover the truth, by simulation."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from proxmcmc._core import checks
from proxmcmc._core.errors import ConvergenceWarning, InputError, warn
from proxmcmc.estimators.base import PosteriorEstimator
from proxmcmc.posterior.public import Posterior, result_of
from proxmcmc.running.progress import progress_bar
from proxmcmc.running.settings import checked_executor, checked_seed

_QUEUED = 500  # data sets that wait for an executor at any time


def calibrate(
    estimator: PosteriorEstimator,
    simulate: Callable[[np.random.Generator], tuple[Any, ...]],
    replicates: int = 200,
    *,
    level: float = 0.95,
    seed: int | None = None,
    progress: bool = True,
    executor: Any = None,
) -> pd.DataFrame:
    """Fit an estimator to many simulated data sets, and report on its intervals.

    Data sets of the same shapes share one compilation.

    Parameters
    ----------
    estimator
        It is cloned for each data set, and given a seed of its own.
    simulate : callable
        ``simulate(rng)`` returns the arguments of `fit`, then the truth: ``(X, y, truth)``. The
        truth is a dict by the names of the draws, or an array for the main one: "coef", "trend",
        "precision" or "matrix".
    replicates : int
    level : float
        Of the intervals.
    seed : int, optional
    progress : bool
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the fits, to the same result. `simulate` runs in this process.

    Returns
    -------
    pandas.DataFrame
        For each entry of the truth: coverage and mean width, with their Monte Carlo errors
        coverage_se and width_se, and rank_p_value. That tests whether the truth's rank among the
        draws is uniform, as it must be if `simulate` draws the truth from the model's own prior
        (simulation-based calibration). For a fixed truth it need not be.

    Warns
    -----
    ConvergenceWarning
        Once, if any fits were doubtful. They are counted all the same.
    """
    checks.instance("estimator", estimator, PosteriorEstimator, "px.Lasso()")
    replicates = checks.whole_number("replicates", replicates, 2)
    level = checks.probability("level", level)
    if not callable(simulate):
        raise InputError(f"simulate must be a function of a random generator, not {simulate!r}.")
    plain = clone(estimator).set_params(progress=False, checkpoint=None)
    if executor is not None:
        plain.set_params(executor=None)  # fits that waited for their own pool could block it

    def tasks() -> Iterator[tuple[Any, ...]]:
        for rng in np.random.default_rng(checked_seed(seed)).spawn(replicates):
            simulated = simulate(rng)
            if not isinstance(simulated, tuple) or len(simulated) < 2:
                raise InputError("simulate must return the arguments of fit, then the truth.")
            yield plain, rng, simulated, level

    scores, doubts, pool = list[pd.DataFrame](), list[str](), checked_executor(executor)
    try:
        with progress_bar(replicates, checks.flag("progress", progress)) as show:
            for score, problems in _in_order(pool, tasks()):
                scores.append(score)
                doubts += problems
                show(len(scores))
    except KeyboardInterrupt:
        if len(scores) < 2:
            raise
        warn(f"Interrupted: the table is of the first {len(scores)} of {replicates} data sets.")
    except InputError as error:
        error.add_note(f"The first {len(scores)} data sets were fitted.")
        raise
    if doubts:
        message = f"{len(doubts)} of {len(scores)} fits were doubtful. The first: {doubts[0]}"
        warn(message, ConvergenceWarning)
    by_row = pd.concat(scores).groupby(level=0, sort=False)
    coverage = by_row["covered"].mean()
    # Two hits and two misses added keep the error from vanishing when every interval covers.
    cautious = (by_row["covered"].sum() + 2) / (by_row.size() + 4)
    report = {
        "coverage": coverage,
        "coverage_se": np.sqrt(cautious * (1 - cautious) / by_row.size()),
        "width": by_row["width"].mean(),
        "width_se": by_row["width"].sem(),
        "rank_p_value": by_row["rank"].agg(lambda ranks: stats.kstest(ranks, "uniform").pvalue),
    }
    return pd.DataFrame(report).rename_axis("parameter")


def _replicate(
    estimator: Any, rng: np.random.Generator, simulated: tuple[Any, ...], level: float
) -> tuple[pd.DataFrame, list[str]]:
    fit = clone(estimator).set_params(random_state=rng)
    fit._warns = False
    posterior = fit.fit(*simulated[:-1]).posterior_
    if posterior.partial:
        raise KeyboardInterrupt
    return _score(posterior, simulated[-1], level, rng), posterior.problems[:1]


def _in_order(executor: Executor | None, tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
    if executor is None:
        yield from (_replicate(*task) for task in tasks)
        return
    waiting: deque[Future] = deque()
    try:
        for task in tasks:
            waiting.append(executor.submit(_replicate, *task))
            if len(waiting) >= _QUEUED:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def _score(
    posterior: Posterior, truth: Any, level: float, rng: np.random.Generator
) -> pd.DataFrame:
    tables, main = [], "precision" if "precision" in posterior else next(iter(posterior))
    for name, given in (truth if isinstance(truth, Mapping) else {main: truth}).items():
        if name not in posterior:
            raise InputError(checks.unknown_name("parameter", name, posterior))
        value, draws = checks.finite_array(f"The truth of {name!r}", given), posterior[name]
        shape = draws.shape[2:]
        if value.shape != shape:
            raise InputError(f"The truth of {name!r} has shape {value.shape}, not {shape}.")
        lower, upper = posterior.interval(name, level).reshape(-1, 2).T
        below, tied = np.mean(draws < value, axis=(0, 1)), np.mean(draws == value, axis=(0, 1))
        columns = {
            "covered": (lower <= value.ravel()) & (value.ravel() <= upper),
            "width": upper - lower,
            "rank": np.ravel(below + tied * rng.random(shape)),  # exact zeros are tied
        }
        tables.append(pd.DataFrame(columns, index=result_of(posterior).draws.rows(name)))
    return pd.concat(tables)
