"""One BLAS thread while chains run.

Both engines call SciPy's BLAS, whose idle threads spin on the cores that the other
chains need. The limit is process-wide, so it is lifted as soon as the last run ends.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (loads the library, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from proxmcmc._core.forks import around_fork

_lock = threading.Lock()
_limit = ExitStack()
_runs: set[object] = set()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    run = object()
    with _lock:
        if not _runs:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _runs.add(run)
    try:
        yield
    finally:
        with _lock:
            _runs.discard(run)
            if not _runs:
                _limit.close()


def _forget_runs() -> None:
    """A fork has none of the threads that would end them, or release the lock."""
    global _lock
    _lock = threading.Lock()
    _runs.clear()


around_fork(after_in_child=_forget_runs)
