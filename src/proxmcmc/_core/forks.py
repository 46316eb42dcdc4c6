"""Refusing to use JAX in a fork of a process that has run it.

A fork copies JAX's queues but not the threads that serve them, so the child would wait for ever.
"""

import logging  # noqa: F401  (so that a fork takes its lock, which JAX needs, only after our hook)
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from proxmcmc._core.errors import InputError


class ForkError(InputError):
    """The remedy is another kind of pool, so trying again or keeping partial draws is no use."""


def require_live_jax() -> None:
    if _orphaned:
        raise ForkError(
            "This needs JAX, which hangs in a process that was forked after JAX had run. Start "
            'the workers with "spawn", as in multiprocessing.get_context("spawn").Pool() or '
            'ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")).'
        )


def around_fork(**hooks: Callable[[], object]) -> None:
    """`os.register_at_fork`, on the systems that fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(**hooks)


def _jax_has_run() -> bool:
    """For us or for the user. JAX's only public sign of it is that it no longer lets the number of
    devices change."""
    option = "jax_num_cpu_devices"
    try:
        config = sys.modules["jax"].config
        devices = getattr(config, option)
        config.update(option, 1 if devices == -1 else -1)
        config.update(option, devices)
    except (KeyError, AttributeError):  # not imported, or not yet whole
        return False
    except RuntimeError:
        return True
    return False


def _has_jax_threads(process: int) -> bool:
    """Only Linux tells."""
    for name in Path(f"/proc/{process}/task").glob("*/comm"):
        with suppress(OSError):
            if b"XLA" in name.read_bytes():
                return True
    return False


def _forked_before_import() -> bool:
    """No hook was there to see it, but JAX's threads have stayed behind in the parent."""
    with suppress(OSError):
        return (
            "jax" in sys.modules
            and not _has_jax_threads(os.getpid())
            and _has_jax_threads(os.getppid())
            and _jax_has_run()
        )
    return False


def _before_fork() -> None:
    global _had_run
    _had_run = _orphaned or _jax_has_run()  # not in the child, where JAX's lock may stay taken


def _in_child() -> None:
    global _orphaned
    _orphaned = _had_run


_had_run = _orphaned = _forked_before_import()
around_fork(before=_before_fork, after_in_child=_in_child)
