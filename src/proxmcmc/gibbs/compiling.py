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

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """A function that Python calls. Numba keeps its code beside the source or, if the install is
    read-only, in the user's cache folder. With neither, each process compiles it again."""
    # Numba would not notice a change to a step in another file, and would run the old code.
    function.__qualname__ += f"_{_sources()}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        compiled = numba.njit(**_OPTIONS, **options)(function)

    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except OSError:  # a full disk: the code is compiled, though not kept, and has not yet run
            return compiled(*arguments)

    return call


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` that allocates nothing, and so counts no references to arrays. Where steps are
    short and pass many arrays, that counting is most of the time."""
    return kernel(function, _nrt=False)


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that kernels call, and whose code is kept as part of theirs. Called from Python
    it runs uncompiled."""
    return numba.extending.register_jitable(error_model="numpy")(function)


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
    try:
        return numba.cfunc(signature, cache=True, error_model="numpy")(function)
    except (RuntimeError, OSError):  # nowhere to keep it
        return numba.cfunc(signature, error_model="numpy")(function)


def writable(tree: Any) -> Any:
    """Tuples of arrays, as kernels were compiled for them. An array that came from another process
    can be read-only, which Numba takes for another type."""
    if isinstance(tree, tuple):
        return getattr(tree, "_make", tuple)(map(writable, tree))
    return np.require(tree, requirements=["C", "W"]) if isinstance(tree, np.ndarray) else tree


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
