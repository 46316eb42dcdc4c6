"""Linux's control groups, by which containers, Slurm and systemd limit a process.

A limit may be set on the process's own group or on any ancestor, and the tightest holds.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def memory_limits() -> list[int]:
    """In bytes."""
    files = ("memory.max", "memory.limit_in_bytes")
    return [x for folder in _groups("memory") for file in files for x in _numbers(folder / file)]


def cpu_quotas() -> list[float]:
    """In cores, which need not be whole."""
    pairs = (
        _numbers(folder / "cpu.max")
        or _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for folder in _groups("cpu")
    )
    return [pair[0] / pair[1] for pair in pairs if len(pair) == 2]


def _groups(controller: str) -> Iterator[Path]:
    """The folders of the process's group and its ancestors, in both versions of the hierarchy."""
    own = {
        name: PurePosixPath(path)
        for names, path in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(_ROOT / "proc/self/cgroup"))
        for name in names.split(",")  # version 2 has the one name ""
    }
    for name, top, mount in _mounts(controller):
        folder = _ROOT / mount.lstrip("/")
        yield folder
        # A container mounts only its own part of the hierarchy.
        if name in own and own[name].is_relative_to(top) and ".." not in own[name].parts:
            for part in own[name].relative_to(top).parts:
                folder /= part
                yield folder


def _mounts(controller: str) -> list[tuple[str, str, str]]:
    """Each hierarchy's name, the group that is mounted, and where."""
    lines = re.findall(
        r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$",
        _text(_ROOT / "proc/self/mountinfo"),
    )
    return [
        ("" if unified else controller, _unescaped(top), _unescaped(mount))
        for top, mount, unified, options in lines
        if unified or controller in options.split(",")
    ] or [("", "/", "/sys/fs/cgroup"), (controller, "/", f"/sys/fs/cgroup/{controller}")]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _numbers(file: Path) -> list[int]:
    """The positive ones. No limit is written as "max" or -1."""
    return [int(word) for word in _text(file).split() if word.isdecimal() and int(word)]


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except (OSError, UnicodeError):
        return ""
