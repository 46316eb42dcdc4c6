"""Numba kernels: compiled once for all shapes, and kept on disk."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from proxmcmc._core.forks import around_fork
from proxmcmc.gibbs import kept

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}

# A fork waits while one of our threads compiles. Its child could otherwise never load a kernel.
around_fork(
    before=global_compiler_lock.acquire,
    after_in_parent=global_compiler_lock.release,
    after_in_child=global_compiler_lock.release,
)


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """A function that Python calls. Numba keeps its code beside the source or, if the install is
    read-only, in the user's cache folder. With neither, each process compiles it again."""
    # Numba would not notice a change to a step in another file, and would run the old code.
    function.__qualname__ += f"_{_sources()}"
    if (folder := kept.folder_of(function)) is not None:
        kept.discard_other_versions(folder, _sources())
    compiled = cache(lambda keep: numba.njit(cache=keep, **_OPTIONS, **options)(function))
    compiled(folder is not None)  # now, or each thread would make one

    def call(*arguments: Any) -> Any:
        return _despite_cache(folder, function, lambda keep: compiled(keep)(*arguments))

    return call


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` that allocates nothing, and so counts no references to arrays. Where steps are
    short and pass many arrays, that counting is most of the time."""
    return kernel(function, _nrt=False)


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that kernels call, and whose code is kept as part of theirs. Called from Python
    it runs uncompiled."""
    return numba.extending.register_jitable(error_model="numpy")(function)


def lean_step(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `step` that is as a `lean_kernel`, whatever calls it."""
    return numba.extending.register_jitable(error_model="numpy", _nrt=False)(function)


def merged(function: Callable[..., Any]) -> Callable[..., Any]:
    """A short `step` that takes many arrays. It is merged into its callers once compiled, since
    passing those would take longer than its work."""
    return numba.extending.register_jitable(error_model="numpy", forceinline=True)(function)


def summing(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `step` whose sums may be reordered, so that they use vector instructions."""
    flags = {"reassoc", "contract"}
    return numba.extending.register_jitable(error_model="numpy", fastmath=flags)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `step` that calls many others. Compiling it apart would optimise them all once more."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """A function that kernels call by its address, so that one kernel serves many."""
    if (folder := kept.folder_of(function)) is not None:
        kept.discard_moved(folder, function)
    return _despite_cache(
        folder,
        function,
        lambda keep: numba.cfunc(signature, cache=keep, error_model="numpy")(function),
    )


def _despite_cache(
    folder: str | None, function: Callable[..., Any], attempt: Callable[[bool], Any]
) -> Any:
    """`attempt` is told whether to use the cache. The second one replaces a damaged file; or, on a
    full disk, finds a kernel compiled though not kept. The third does without the cache."""
    if folder is not None:
        for _ in range(2):
            try:
                return attempt(True)
            except Exception as error:
                if not kept.is_at_fault(error):
                    raise
                kept.discard(folder, function)
    return attempt(False)


def writable(tree: Any) -> Any:
    """Tuples of arrays, as kernels were compiled for them. An array that came from another process
    can be read-only, which Numba takes for another type."""
    if isinstance(tree, tuple):
        return getattr(tree, "_make", tuple)(map(writable, tree))
    if isinstance(tree, np.ndarray) and not (tree.flags.writeable and tree.flags.c_contiguous):
        return np.array(tree, order="C")
    return tree


@contextmanager
def announced(say: Callable[[str], None]) -> Iterator[None]:
    """Explain the wait, if anything has to be compiled."""
    with event.install_listener("numba:compile", _Announcer(say)):
        yield


class _Announcer(event.Listener):
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._said = say, False

    def on_start(self, event: Any) -> None:
        if not self._said:
            self._said = True
            self._say("Compiling this model's sampler. That is done once, for data of any size.")

    def on_end(self, event: Any) -> None:
        pass


@cache
def _sources() -> str:
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
