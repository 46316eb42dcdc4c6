"""Finding columns by the names that users type."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.tables.cells import tidy

QUOTED = re.compile("|".join(f"{mark}(?:[^{mark}]|{mark}{mark})+{mark}" for mark in "'\"`"))
_ITEM = re.compile(rf"\s*(?:{QUOTED.pattern})\s*(?=,|\Z)|[^,]*")


def quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"


def unquoted(word: str) -> str:
    """Within quotes, the same mark is written twice."""
    return word[1:-1].replace(2 * word[0], word[0])


def folded(name: str) -> str:
    """Without letter case, spaces, and what R and others put in place of spaces. One that is part
    of a number stays, as a dot, since 1.5 is not 15."""
    dotted = re.sub(r"[\s._]+", ".", tidy(name).casefold())
    return re.sub(r"(?<=\D)\.|\.(?!\d)", "", dotted)


def is_known(name: str, columns: Collection[str]) -> bool:
    return _named(name, columns) is not None


def find(name: str, columns: Collection[str], kind: str = "column") -> str:
    if not (found := _named(name, columns)):
        raise InputError(unknown_name(kind, name, columns))
    return found


def matching(patterns: Iterable[str], columns: Collection[str], kind: str = "column") -> list[str]:
    """The columns that lists like "a,'b,c',age*" pick, where * outside quotes matches any text."""
    chosen: list[str] = []
    for pattern, literal in (x for text in patterns for x in _items(text, columns, strict=True)):
        if "*" in pattern and not literal and not _named(pattern, columns):
            wildcard = re.compile(".*".join(map(re.escape, tidy(pattern).split("*"))), re.I)
            found = [column for column in columns if wildcard.fullmatch(column)]
            chosen += found or [find(pattern, columns, kind)]
        else:
            chosen.append(find(pattern, columns, kind))
    return list(dict.fromkeys(chosen))


def spelled_out(patterns: Iterable[str], columns: Collection[str]) -> set[str]:
    """Those of the columns that are named without a wildcard."""
    items = (name for text in patterns for name, _ in _items(text, columns, strict=False))
    return {found for name in items if (found := _named(name, columns))}


def _items(text: str, columns: Collection[str], strict: bool) -> list[tuple[str, bool]]:
    """Each item of a list, and whether it was quoted. A lone name needs no quotes for its commas,
    unless `strict` and it is also a list of other names."""
    items, place = [], 0
    while place <= len(text) and (item := _ITEM.match(text, place)):
        word, place = item[0].strip(), item.end() + 1
        # Quotes can also be part of a name.
        literal = bool(QUOTED.fullmatch(word)) and (
            is_known(unquoted(word), columns) or not is_known(word, columns)
        )
        items.append((unquoted(word) if literal else item[0], literal))
    if len(items) == 1 or not (whole := _named(text, columns)):
        return items
    if not all(is_known(name, columns) for name, _ in items):
        return [(text, True)]
    if all(literal for _, literal in items):
        return items
    if strict:
        raise InputError(
            f"{text!r} could be one column or {len(items)}. With the quotes, write {quoted(whole)} "
            f"or {','.join(quoted(name.strip()) for name, _ in items)}."
        )
    return [(text, True)]


def _named(name: str, columns: Collection[str]) -> str | None:
    if tidy(name) in columns:
        return tidy(name)
    close = _by_folded_name(tuple(columns)).get(folded(name), []) if folded(name) else []
    if len(close) > 1:
        raise InputError(f"{name!r} could mean any of {listing(close)}. Spell it exactly.")
    return close[0] if close else None


@lru_cache(maxsize=4)
def _by_folded_name(columns: tuple[str, ...]) -> dict[str, list[str]]:
    index: dict[str, list[str]] = {}
    for column in columns:
        index.setdefault(folded(column), []).append(column)
    return index
