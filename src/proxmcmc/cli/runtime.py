"""Settings of the whole process, which the command line may change and the library may not."""

import errno
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from proxmcmc._core.errors import InputError


def speed_up() -> None:
    gc.set_threshold(200_000)  # importing and tracing make millions of objects, and little garbage


def arguments() -> list[str]:
    """As typed. Windows' shells leave ~ to the program, and Click would expand it, but also take a
    pattern of columns for one of files, and $name or %name% in a column's name for a variable."""
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expanduser(x) if x.startswith(("~/", "~\\")) else x for x in sys.argv[1:]]


def is_closed_pipe(error: OSError) -> bool:
    """As Windows reports one. Click knows only the other systems' way."""
    return sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None


def leave_now(status: int) -> None:
    """Exit without waiting for a thread that may be seconds into a compilation."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):  # the same Ctrl-C may have ended a pipe's reader
            stream.flush()
    os._exit(status)


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install proxmcmc's 'dask' extra.") from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        if not client.nthreads():
            raise InputError(f"The Dask scheduler at {address} has no workers. Start some first.")
        yield client
