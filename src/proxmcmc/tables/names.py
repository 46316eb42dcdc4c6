"""Finding columns by the names that users type."""

import difflib
import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.tables.cells import tidy
from proxmcmc.tables.problems import Problem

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
        guess = _guess(name, columns)
        raise Problem(unknown_name(kind, name, columns), instead={name: guess} if guess else {})
    return found


def _guess(name: str, columns: Collection[str]) -> str | None:
    by_folded = {folded(column): column for column in columns if "," not in column}
    near = [x for x in by_folded if len(name) > 2 and folded(name) in x]
    near = near or difflib.get_close_matches(folded(name), by_folded, 2, cutoff=0.8)
    return by_folded[near[0]] if len(near) == 1 else None


def as_lists(columns: Iterable[str]) -> tuple[str, ...]:
    """The value of an option that picks just these."""
    items = [quoted(x) if re.search(r"""[,*]|^['"`]""", x) else x for x in columns]
    return (",".join(items),) if items else ()


def listed(lists: Iterable[str]) -> list[str]:
    """The items of lists that name nothing known."""
    return [tidy(name) for text in lists for name, _ in _items(text, (), strict=False)]


def logged(name: str) -> str:
    return f"log({name})"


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
    if logged(tidy(name)) in columns:
        return logged(tidy(name))
    index = _by_folded_name(tuple(columns)) if folded(name) else {}
    close = index.get(folded(name)) or index.get(logged(folded(name)), [])
    if len(close) > 1:
        raise InputError(f"{name!r} could mean any of {listing(close)}. Spell it exactly.")
    return close[0] if close else None


@lru_cache(maxsize=4)
def _by_folded_name(columns: tuple[str, ...]) -> dict[str, list[str]]:
    index: dict[str, list[str]] = {}
    for column in columns:
        index.setdefault(folded(column), []).append(column)
    return index
