"""Chains side by side, in short legs.

A leg takes a chain and returns it further on, so it can run on a thread or on another machine, and
can be run again if a worker dies. The chains take turns, so an interrupt or a checkpoint finds them
all about equally far. No draw depends on where the legs begin and end.
"""

import time
from collections.abc import Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from typing import Protocol

import numpy as np

from proxmcmc._core.cores import available_cores
from proxmcmc._core.forks import ForkError
from proxmcmc._core.tracing import Values
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.checkpoint import Checkpoint
from proxmcmc.running.progress import Tell, progress_bar
from proxmcmc.running.trace import Trace, releasable, stacked

_LOCAL_SECONDS = 0.25  # of a leg: how soon the progress bar moves, and what an interrupt loses
_REMOTE_SECONDS = 2.0  # a remote leg has to repay sending the model


class Runnable(Protocol):
    """A chain of either engine. It can be pickled between calls."""

    iteration: int
    parallel: bool  # it releases the GIL for long enough to gain from a thread of its own

    def advance(self, warmup: int, draws: int, deadline: float) -> Trace | None:
        """Go on with the warm-up and then the draws, until about the `time.perf_counter` given."""

    def state(self) -> Values:
        """All that changes as the chain runs, with its "iteration"."""

    def restore(self, state: Values) -> None: ...


class Runner:
    """Holds chains and their draws so far. Without an executor the legs run on threads: compiled
    code releases the GIL, and forking after JAX has run hangs."""

    def __init__(
        self,
        chains: Sequence[Runnable],
        warmup: int,
        progress: bool = False,
        executor: Executor | None = None,
        checkpoint: Checkpoint | None = None,
        tell: Tell | None = None,
    ) -> None:
        self._chains, self._warmup, self._tell = list(chains), warmup, tell
        self._progress, self._executor, self._checkpoint = progress, executor, checkpoint
        self._parts: list[list[Trace]] = [[] for _ in chains]
        if checkpoint is not None:
            for index, (state, parts) in enumerate(checkpoint.saved()):
                self._chains[index].restore(state)
                self._parts[index] = parts
        # Taken between legs, since a chain on a thread changes while it runs.
        self._states = [chain.state() for chain in chains]

    def run_to(self, draws: int) -> Trace:
        """The first `draws` of every chain, stacked."""
        threads = min(len(self._chains), available_cores()) if self._chains[0].parallel else 1
        pool = self._executor or ThreadPoolExecutor(threads)
        seconds = _LOCAL_SECONDS if self._executor is None else _REMOTE_SECONDS
        running: dict[Future, int] = {}

        def carry_on(index: int) -> None:
            if (chain := self._chains[index]).iteration < self._warmup + draws:
                running[pool.submit(_leg, chain, self._warmup, draws, seconds)] = index

        before = self._iterations()
        total = len(self._chains) * (self._warmup + draws) - before
        try:
            with progress_bar(total, self._progress and total > 0, self._tell) as show:
                for index in range(len(self._chains)):
                    carry_on(index)
                while running:
                    for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                        index = running.pop(future)
                        self._collect(index, *self._result(future))
                        carry_on(index)
                    show(self._iterations() - before)
                    if self._checkpoint is not None and self._checkpoint.is_due():
                        self._checkpoint.save(self._states, self._parts)
        finally:
            for future in running:
                future.cancel()
            if self._executor is None:
                pool.shutdown(wait=False)
            if self._checkpoint is not None:
                self._checkpoint.save(self._states, self._parts)
        return stacked(self._parts, draws)

    def so_far(self) -> Trace | None:
        """After an interrupt: as many draws as possible, equally many from each chain kept."""
        counts = np.array([sum(part.length for part in parts) for parts in self._parts])
        draws = int(max(counts, key=lambda count: count * np.sum(counts >= count)))
        kept = [parts for parts, count in zip(self._parts, counts, strict=True) if count >= draws]
        return stacked(kept, draws) if draws else None

    def _result(self, future: Future) -> tuple[Runnable, Trace | None]:
        try:
            return future.result()
        except Exception as error:  # each kind of executor has its own errors
            if self._executor is None or isinstance(error, ForkError):
                raise
            raise BrokenExecutor(f"The executor failed with {error!r}.") from error

    def _collect(self, index: int, chain: Runnable, trace: Trace | None) -> None:
        parts = [*self._parts[index], *([trace.map(releasable)] if trace else [])]
        self._chains[index], self._states[index], self._parts[index] = chain, chain.state(), parts

    def _iterations(self) -> int:
        return sum(int(state["iteration"]) for state in self._states)


def _leg(chain: Runnable, warmup: int, draws: int, seconds: float) -> tuple[Runnable, Trace | None]:
    with single_threaded_blas():  # a worker does not have that setting
        return chain, chain.advance(warmup, draws, time.perf_counter() + seconds)
