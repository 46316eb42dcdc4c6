"""The files in which Numba keeps compiled code. It never removes one, nor replaces a damaged one.

They are named like module.function-line.py311.nbi, in a folder that serves one folder of sources.
"""

import os
import re
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_ENDING = r"\.py\d+\w*\.(nbi|\d+\.nbc)(\.tmp\.\w+)?"


def folder_of(function: Callable[..., Any]) -> str | None:
    """None if nowhere is writable, or if compiling is turned off."""
    try:
        return str(numba.njit(cache=True)(function).stats.cache_path)
    except (RuntimeError, AttributeError):
        return None


def is_at_fault(error: Exception) -> bool:
    """Whether reading or writing a file failed, in which case the code has not run. The type does
    not tell, since unpickling a damaged file raises errors of every kind."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__") == "numba.core.caching" for frame, _ in frames)


def discard(folder: str, function: Callable[..., Any]) -> None:
    _remove(folder, rf"{_name(function)}-\d+")


def discard_moved(folder: str, function: Callable[..., Any]) -> None:
    """Its code from when it began on another line."""
    _remove(folder, rf"{_name(function)}-(?!{function.__code__.co_firstlineno}\.)\d+")


@cache
def discard_other_versions(folder: str, version: str) -> None:
    """The kernels whose names end in another hash of the sources."""
    _remove(folder, rf".+_(?!{version})[0-9a-f]{{{len(version)}}}-\d+")


def _name(function: Callable[..., Any]) -> str:
    name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
    return re.escape(re.sub("[<>]", "", name))


def _remove(folder: str, stem: str) -> None:
    """Another process may be removing them too, or be using one."""
    with suppress(OSError):
        for name in filter(re.compile(stem + _ENDING).fullmatch, os.listdir(folder)):
            with suppress(OSError):
                Path(folder, name).unlink()
