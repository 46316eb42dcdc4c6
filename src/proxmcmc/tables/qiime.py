"""QIIME's conventions in text tables: lines of # comments, and the #q2:types line."""

import re

from proxmcmc.tables.cells import Row, as_text
from proxmcmc.tables.source import Source

_HEADER = r"#Sample ?ID|#OTU ?ID|sample-id|feature-id"
_TYPES = "#q2:types"
TAB_SEPARATED = re.compile(rf"(?im)^({_HEADER}|#q2:[\w-]+)\t")


def without_comments(source: Source, grid: list[Row]) -> list[Row]:
    """In QIIME's files any line but the header that begins with # is a comment, even if it has
    several cells, as a sample that was taken out does. Elsewhere #12 may be an id."""
    starts = [as_text(row.cells[0]) if row.cells else "" for row in grid]
    headers = [bool(re.fullmatch(f"(?i){_HEADER}", start)) for start in starts[:200]]
    if not any(headers) and not any(map(_is_directive, starts)):
        return grid
    top = headers.index(True) if any(headers) else _above_directives(starts)
    if all(start[:1] in ("", "#") for start in starts[top + 1 :]):  # so they are its ids
        return [row for row, start in zip(grid, starts, strict=True) if not _is_directive(start)]
    kept, skipped = [], []
    for at, (row, start) in enumerate(zip(grid, starts, strict=True)):
        if at == top or row.line == source.header_line or not start.startswith("#"):
            kept.append(row)
        elif at > top and not _is_directive(start) and any(x != "" for x in row.cells[1:]):
            skipped.append(row.line)
    if skipped:
        lines = ", ".join(map(str, skipped[:6])) + (", …" if len(skipped) > 6 else "")
        source.say(f"Skipped line {lines} of {source.name}: in QIIME's files # begins a comment.")
    return kept


def declared_types(grid: list[Row], names: list[str]) -> dict[str, str]:
    """By column, "categorical" or "numeric"; and "id" for the first."""
    for row in grid:
        if row.cells and as_text(row.cells[0]).casefold() == _TYPES:
            kinds = ["id", *(as_text(kind).casefold() for kind in row.cells[1:])]
            return dict(zip(names, kinds, strict=False))
    return {}


def _is_directive(start: str) -> bool:
    return start[:4].casefold() == "#q2:"


def _above_directives(starts: list[str]) -> int:
    first = next(at for at, start in enumerate(starts) if _is_directive(start))
    return max((at for at in range(first) if starts[at][:1] not in ("", "#")), default=first - 1)
