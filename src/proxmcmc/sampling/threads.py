"""Chains side by side. Compiled JAX code releases the GIL, and forking after JAX has run hangs."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

import jax

from proxmcmc.sampling.progress import Show

T = TypeVar("T")


def run_chains(job: Callable[[int, Callable[[int], None]], T], chains: int, show: Show) -> list[T]:
    """Run `job(index, report)` for each chain. An error or an interrupt stops them all."""
    stop = threading.Event()
    done = [0] * chains

    def run(index: int) -> T:
        def report(count: int) -> None:
            done[index] += count
            if stop.is_set():
                raise CancelledError

        report(0)
        with jax.enable_x64(True):  # the setting is local to a thread
            return job(index, report)

    with ThreadPoolExecutor(min(chains, _cores())) as pool:
        try:
            futures = [pool.submit(run, index) for index in range(chains)]
            while True:
                finished, pending = wait(futures, timeout=0.1, return_when=FIRST_EXCEPTION)
                show(sum(done))
                for future in finished:
                    future.result()
                if not pending:
                    return [future.result() for future in futures]
        finally:
            stop.set()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
