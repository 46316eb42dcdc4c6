"""Refusing work that cannot fit in memory, before it starts."""

import sys

import psutil

from proxmcmc._core.cgroups import memory_limits
from proxmcmc._core.errors import InputError


def require_memory(size: float, what: str, remedy: str) -> None:
    """`size` is in bytes, and `what` is the subject of a sentence."""
    if size > 2**26 and size > (limit := memory_limit()):
        raise InputError(
            f"{what} would take about {_in_words(size)} of memory, but only {_in_words(limit)} "
            f"can be had. {remedy}"
        )


def memory_limit() -> float:
    """What the machine, the container or job, and this process's own limit allow."""
    limits = [psutil.virtual_memory().total, *memory_limits()]
    if sys.platform == "linux":
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            limits.append(max(cap - process.memory_info().vms, 0))
    return min(limits)


def _in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size < 1e15 else f"{size / 1e9:.0e} GB"
