"""Running chains for as long as their diagnostics need."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace

import numpy as np

from proxmcmc._core.errors import warn
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Restart
from proxmcmc.running.runner import Runnable, Runner
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace

# The limits of draws="auto".
_MOST_DRAWS = 8000
_MOST_BYTES = 2**30


def run_to_convergence(
    attempts: Sequence[Callable[[], Sequence[Runnable]]],
    settings: Settings,
    result_of: Callable[[Trace], Result],
    mixes_slowly: Callable[[Result], bool] = lambda result: False,
) -> Result:
    """Run the first set of chains, and start again with the next, if any, when a draw diverges, or
    when more draws leave a result that `mixes_slowly`.

    An interrupt, or the failure of an executor, gives the draws so far, marked as partial. If there
    are none it is passed on.
    """
    checkpoint, runners = settings.checkpoint, list[Runner]()
    restarts = [] if checkpoint is None else checkpoint.restarts
    try:
        for attempt in range(len(restarts), len(attempts)):
            if checkpoint is not None:
                checkpoint.begin(restarts)
            options = (
                settings.warmup,
                settings.progress,
                settings.executor,
                checkpoint,
                settings.tell,
            )
            runners = [Runner(attempts[attempt](), *options), *runners[:1]]
            last = attempt == len(attempts) - 1
            outcome = _extend(runners[0], settings, result_of, last)
            if isinstance(outcome, Restart):
                restarts.append(outcome)
            elif not last and mixes_slowly(outcome):
                restarts.append(Restart(outcome.run.stats["lp"].size, 0))
            else:
                result = outcome
                break
    except (KeyboardInterrupt, BrokenExecutor) as cause:
        traces = [trace for runner in runners if (trace := runner.so_far()) is not None]
        if not traces:
            raise
        if isinstance(cause, BrokenExecutor):
            warn(str(cause))
        result = result_of(max(traces, key=lambda trace: trace.stats["lp"].size))
        result = replace(result, run=replace(result.run, partial=True))
    return replace(result, run=replace(result.run, restarts=tuple(restarts)))


def _extend(
    runner: Runner, settings: Settings, result_of: Callable[[Trace], Result], last: bool
) -> Result | Restart:
    """Double the draws while that is all that they lack, or until it is better to start again."""
    count = settings.first_draws
    while True:
        trace = runner.run_to(count)
        if not last and np.any(trace.stats["diverging"]):
            return Restart(trace.stats["lp"].size, int(trace.stats["diverging"].sum()))
        result = result_of(trace)
        # This works out the diagnostics: here, so that an interrupt during it loses nothing.
        curable = result.draws.cured_by(_MOST_DRAWS / count)
        room = settings.draws == "auto" and 2 * result.draws.nbytes <= _MOST_BYTES
        if not (room and curable):
            return result
        del trace, result
        count *= 2
