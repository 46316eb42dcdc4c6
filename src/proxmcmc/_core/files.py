"""Writing a file so that it is either whole or absent."""

import os
import sys
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path

from proxmcmc._core.errors import InputError


def write_atomically(contents: Mapping[Path, bytes]) -> None:
    """Write all files under other names, and only then move them into place. If a write fails, as
    on a full disk, the earlier files stay as they were."""
    drafts = {path: path.with_name(f".proxmcmc-{uuid.uuid4().hex}.tmp") for path in contents}
    try:
        for path, draft in drafts.items():
            with draft.open("xb") as stream:
                stream.write(contents[path])
                stream.flush()
                os.fsync(stream.fileno())
        for path in drafts:
            require_replaceable(path)
        for path, draft in drafts.items():
            _patiently(os.replace, draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()


def require_replaceable(path: Path) -> None:
    """Windows cannot replace a file that a program has open, as Excel does a CSV file. Nor can it
    rename one, which is how to ask."""
    if sys.platform == "win32" and os.path.lexists(path):
        try:
            _patiently(os.rename, path, path)
        except PermissionError as error:
            raise PermissionError(
                error.errno, "it is open in another program", str(path)
            ) from error


def _patiently(move: Callable[[Path, Path], None], source: Path, target: Path) -> None:
    """On Windows, virus scanners and indexers hold a new file open for a moment."""
    for seconds in (0.01, 0.05, 0.2, 0.5) if sys.platform == "win32" else ():
        try:
            return move(source, target)
        except PermissionError:
            time.sleep(seconds)
    return move(source, target)


def require_writable(folder: Path) -> None:
    """Make the folder, and prove that it takes a file."""
    probe = folder / f".proxmcmc-{uuid.uuid4().hex}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically({probe: b"?"})
        probe.unlink()
    except OSError as error:
        cause = "it is not a folder" if os.path.isfile(folder) else error.strerror
        raise InputError(f"Cannot write to {folder}: {cause}.") from error


def checked_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {value!r}.")
    return Path(value).expanduser()
