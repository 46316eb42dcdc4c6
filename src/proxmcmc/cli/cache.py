"""The folder in which JAX keeps compiled programs between runs.

JAX bounds it only by locking it for every read, and never replaces a damaged entry.
"""

import os
import re
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import platformdirs

_MOST_BYTES = 200_000_000
_VARIABLE = "JAX_COMPILATION_CACHE_DIR"
_COMPLAINT = re.compile(r"Error (reading|writing) persistent compilation cache entry for '(.*?)'")


def set_up() -> Path | None:
    """Call it before JAX is imported. Returns the folder, unless the user has chosen their own."""
    if _VARIABLE in os.environ:
        return None
    folder = platformdirs.user_cache_path("proxmcmc")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds code that will be run
    except OSError:
        return None
    if not os.access(folder, os.W_OK):
        return None
    os.environ[_VARIABLE] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    return folder


def trim(folder: Path | None) -> None:
    """Remove the entries that were used longest ago, until the rest fit."""
    if folder is None or "jax" not in sys.modules:  # it cannot have grown
        return
    entries = []
    for entry in folder.glob("*-cache"):
        with suppress(OSError):  # another run may be trimming too
            facts = entry.stat()
            entries.append((max(facts.st_atime, facts.st_mtime), facts.st_size, entry))
    total = 0
    for _, size, entry in sorted(entries, reverse=True):
        if (total := total + size) > _MOST_BYTES:
            _remove(entry)


def mended(warning: str) -> bool:
    """Whether the warning is about the cache, and so has no bearing on the results.

    An unreadable entry is removed at once: JAX is about to compile the program, and keeps it only
    if the place is free. The warning names the program, but not which of its entries it was.
    """
    complaint = _COMPLAINT.match(warning)
    if complaint and complaint[1] == "reading" and (folder := os.environ.get(_VARIABLE)):
        entries = [x for x in Path(folder).glob("*-cache") if x.name.startswith(f"{complaint[2]}-")]
        for entry in [x for x in entries if not _unpacks(x)] or entries:
            _remove(entry)
    return complaint is not None


def _unpacks(entry: Path) -> bool:
    try:
        zlib.decompress(entry.read_bytes())
    except (OSError, zlib.error):
        return False
    return True


def _remove(entry: Path) -> None:
    with suppress(OSError):
        entry.unlink()
