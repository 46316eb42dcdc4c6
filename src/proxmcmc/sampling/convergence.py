"""Running chains for as long as their diagnostics need."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import jax
import numpy as np

from proxmcmc.posterior.posterior import Posterior
from proxmcmc.sampling.chain import Trace
from proxmcmc.sampling.settings import Settings
from proxmcmc.sampling.threads import Runnable, run_chains

P = TypeVar("P", bound=Posterior)

# The range of draws="auto".
_FIRST_DRAWS = 1000
_MOST_DRAWS = 8000
_MOST_BYTES = 2**30


def run_to_convergence(
    attempts: Iterator[Sequence[Runnable]],
    settings: Settings,
    posterior_of: Callable[[Trace], P],
) -> P:
    """Run the first set of chains, and start again with the next, if any, when a draw diverges."""
    first = _FIRST_DRAWS if settings.draws == "auto" else int(settings.draws)
    chains = next(attempts)
    trace = run_chains(chains, settings.warmup, first, settings.progress)
    while True:
        if np.any(trace.stats.get("diverging")) and (fresh := next(attempts, None)):
            chains, trace = fresh, run_chains(fresh, settings.warmup, first, settings.progress)
            continue
        posterior, count = posterior_of(trace), trace.stats["lp"].shape[1]
        room = settings.draws == "auto" and 2 * posterior._nbytes() <= _MOST_BYTES
        if not (room and posterior._cured_by(_MOST_DRAWS / count)):
            return posterior
        more = run_chains(chains, 0, count, settings.progress)
        trace = jax.tree.map(lambda *parts: np.concatenate(parts, axis=1), trace, more)
