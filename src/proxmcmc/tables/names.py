"""Finding columns by the names that users type."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.tables.cells import tidy


def folded(name: str) -> str:
    """Without letter case, spaces, and what R and others put in place of spaces."""
    return re.sub(r"[\s._]", "", tidy(name).casefold())


def find(name: str, columns: Collection[str], kind: str = "column") -> str:
    if not (found := _named(name, columns)):
        raise InputError(unknown_name(kind, name, columns))
    return found


def matching(patterns: Iterable[str], columns: Collection[str], kind: str = "column") -> list[str]:
    """The columns that lists like "a,b,age*" pick, where * matches any text."""
    chosen: list[str] = []
    for pattern in _split(patterns, columns):
        if "*" in pattern and not _named(pattern, columns):
            wildcard = re.compile(".*".join(map(re.escape, tidy(pattern).split("*"))), re.I)
            found = [column for column in columns if wildcard.fullmatch(column)]
            chosen += found or [find(pattern, columns, kind)]
        else:
            chosen.append(find(pattern, columns, kind))
    return list(dict.fromkeys(chosen))


def spelled_out(patterns: Iterable[str], columns: Collection[str]) -> set[str]:
    """Those of the columns that are named without a wildcard."""
    return {found for name in _split(patterns, columns) if (found := _named(name, columns))}


def _split(patterns: Iterable[str], columns: Collection[str]) -> list[str]:
    return [x for text in patterns for x in ([text] if _named(text, columns) else text.split(","))]


def _named(name: str, columns: Collection[str]) -> str | None:
    if tidy(name) in columns:
        return tidy(name)
    close = _by_folded_name(tuple(columns)).get(folded(name), [])
    if len(close) > 1:
        raise InputError(f"{name!r} could mean any of {listing(close)}. Spell it exactly.")
    return close[0] if close else None


@lru_cache(maxsize=4)
def _by_folded_name(columns: tuple[str, ...]) -> dict[str, list[str]]:
    index: dict[str, list[str]] = {}
    for column in columns:
        index.setdefault(folded(column), []).append(column)
    return index
