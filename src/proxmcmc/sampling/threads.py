"""Chains side by side. Compiled JAX code releases the GIL, and forking after JAX has run hangs."""

import os
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Protocol

import jax
import numpy as np

from proxmcmc.sampling.chain import Trace
from proxmcmc.sampling.progress import progress_bar


class Runnable(Protocol):
    """See `Chain`."""

    iteration: int
    parallel: bool  # it releases the GIL for long enough to gain from a thread of its own
    stop: threading.Event

    def warm_up(self, iterations: int) -> None: ...

    def draw(self, count: int) -> Trace: ...


def run_chains(chains: Sequence[Runnable], warmup: int, draws: int, progress: bool) -> Trace:
    """Advance all chains, and stack their draws. An error or an interrupt stops them all."""

    def run(chain: Runnable) -> Trace:
        with jax.enable_x64(True):  # the setting is local to a thread
            chain.warm_up(warmup)
            return chain.draw(draws)

    before = sum(chain.iteration for chain in chains)
    with (
        progress_bar(len(chains) * (warmup + draws), progress) as show,
        ThreadPoolExecutor(min(len(chains), _cores()) if chains[0].parallel else 1) as pool,
    ):
        try:
            futures = [pool.submit(run, chain) for chain in chains]
            pending = set(futures)
            while pending:
                finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                show(sum(chain.iteration for chain in chains) - before)
                for future in finished:
                    future.result()
        except BaseException:
            for chain in chains:
                chain.stop.set()
            raise
    return jax.tree.map(lambda *parts: np.stack(parts), *(future.result() for future in futures))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
