"""A run's progress on disk, from which it resumes to the same draws.

The folder holds state.npz, which is replaced at each save, and files of the draws that were new at
each. The state names the files that count, and is written last, so a kill at any moment leaves a
whole checkpoint. The work before the chains start is repeatable, and is redone.
"""

import hashlib
import io
import json
import os
import time
import uuid
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from proxmcmc._core.errors import InputError, warn
from proxmcmc._core.files import require_writable, write_atomically
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Values
from proxmcmc.posterior.run import Restart, library_versions
from proxmcmc.running.trace import Trace, joined

_FORMAT = 3
_STATE = "state.npz"
_SECONDS = 2.0  # between saves, unless saving is so slow that it would take a tenth of the time


class Checkpoint:
    """`restarts` are the times that the chains were started afresh."""

    def __init__(self, folder: Path) -> None:
        require_writable(folder)
        self._folder = folder
        self._head: dict[str, Any] = {"restarts": [], "files": [], "claims": {}}
        self._states: list[Values] = []
        if can_resume(folder):
            head, self._states = self._read(_STATE)
            if head.get("format") != _FORMAT or head.get("versions") != library_versions():
                raise self._refusal(
                    "comes from other versions of proxmcmc, Python or the libraries"
                )
            self._head = head
        self._written: dict[int, int] = {}  # by chain, the parts that are on disk
        self._due = time.perf_counter() + _SECONDS
        self._failed = False

    @property
    def seed(self) -> int | None:
        return self._head.get("seed")

    @property
    def restarts(self) -> list[Restart]:
        return [Restart(*each) for each in self._head["restarts"]]

    def claim(self, difference: str, tree: Any) -> None:
        """Tie the checkpoint to a tree of arrays. If it is tied to another under that name, refuse
        it as coming from a run with that `difference`."""
        digest = _digest(tree)
        if self._head["claims"].setdefault(difference, digest) != digest:
            raise self._refusal(f"comes from a run with {difference}")

    def claim_seed(self, seed: int) -> None:
        self.claim("another seed", str(seed))
        self._head["seed"] = seed

    def begin(self, restarts: Sequence[Restart]) -> None:
        if len(restarts) != len(self.restarts):
            self._head |= {"restarts": list(restarts), "files": []}
            self._states, self._written = [], {}

    def saved(self) -> list[tuple[Values, list[Trace]]]:
        """Each chain's state and draws."""
        parts: list[list[Trace]] = [[] for _ in self._states]
        for name in self._head["files"]:
            for index, flat in enumerate(self._read(name)[1]):
                parts[index] += [_nested(flat)] if flat else []
        self._written = dict(enumerate(map(len, parts)))
        return list(zip(self._states, parts, strict=True))

    def is_due(self) -> bool:
        return time.perf_counter() > self._due

    def save(self, states: Sequence[Values], parts: Sequence[Sequence[Trace]]) -> None:
        """A failure warns once, and the run goes on."""
        began = time.perf_counter()
        fresh = [own[self._written.get(index, 0) :] for index, own in enumerate(parts)]
        head: dict[str, Any] = self._head | {"format": _FORMAT, "versions": library_versions()}
        files = {}
        if any(fresh):
            draws = [_flat(joined(own)) if own else {} for own in fresh]
            name = f"draws-{uuid.uuid4().hex}.npz"  # so that two runs at once cannot mix theirs
            files[self._folder / name] = _archive({}, draws)
            head["files"] = [*head["files"], name]
        try:
            write_atomically(files | {self._folder / _STATE: _archive(head, states)})
            self._head, self._written = head, dict(enumerate(map(len, parts)))
        except OSError as error:
            if not self._failed:
                warn(f"The checkpoint cannot be written, so a kill would lose draws: {error}")
            self._failed = True
        self._due = time.perf_counter() + max(_SECONDS, 10 * (time.perf_counter() - began))

    def _read(self, name: str) -> tuple[dict[str, Any], list[Values]]:
        try:
            with (self._folder / name).open("rb") as stream, np.load(stream) as archive:
                head = json.loads(archive["head"].item())
                chains = [
                    {key: archive[f"{index}-{place}"] for place, key in enumerate(keys)}
                    for index, keys in enumerate(head.pop("keys"))
                ]
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
            raise self._refusal(f"is damaged ({name} cannot be read)") from error
        return head, chains

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"The checkpoint in {self._folder} {cause}. Delete it to start afresh.")


def can_resume(folder: Path | None) -> bool:
    return folder is not None and os.path.exists(folder / _STATE)


def remove_checkpoint(folder: Path) -> None:
    """Only its own files, in case the folder holds others."""
    with suppress(OSError):
        for pattern in (_STATE, "draws-" + "?" * 32 + ".npz", ".proxmcmc-*.tmp"):
            for path in folder.glob(pattern):
                path.unlink()
        folder.rmdir()


def _archive(head: dict[str, Any], chains: Sequence[Values]) -> bytes:
    arrays = {
        f"{index}-{place}": array
        for index, chain in enumerate(chains)
        for place, array in enumerate(chain.values())
    }
    stream = io.BytesIO()
    np.savez(stream, head=json.dumps(head | {"keys": [list(chain) for chain in chains]}), **arrays)
    return stream.getvalue()


def _flat(trace: Trace) -> Values:
    return {f"{place}{name}": x for place, group in enumerate(trace) for name, x in group.items()}


def _nested(flat: Values) -> Trace:
    return Trace(*({key[1:]: x for key, x in flat.items() if key[0] == place} for place in "012"))


def _digest(tree: Any) -> str:
    digest = hashlib.sha256()
    for part in _as_bytes(tree):
        digest.update(part)
    return digest.hexdigest()


def _as_bytes(tree: Any) -> Iterator[bytes]:
    if isinstance(tree, Node):
        tree = type(tree).__name__, vars(tree)
    if isinstance(tree, dict):
        tree = sorted(tree.items())
    if isinstance(tree, list | tuple):
        yield f"({len(tree)}".encode()
        for branch in tree:
            yield from _as_bytes(branch)
    elif hasattr(tree, "__array__"):
        array = np.asarray(tree)
        yield repr((array.shape, array.dtype.str)).encode() + array.tobytes()
    else:
        yield repr(tree).encode()
