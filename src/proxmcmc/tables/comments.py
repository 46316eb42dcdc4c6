"""The # comments of a table that is aligned by spaces, which may or may not name its columns."""

import re

from proxmcmc.tables import names
from proxmcmc.tables.cells import Row, as_text
from proxmcmc.tables.numbers import is_number
from proxmcmc.tables.source import Source

_WORD = re.compile(r"\S+")
_INDENTED = re.compile(r"#\s{3,}\S")


def with_whole_comments(source: Source, rows: list[Row], text: str) -> list[Row]:
    """Undo the splitting of a comment at its spaces, unless it names the numbers below it."""
    comments = [at for at, row in enumerate(rows) if row.cells and as_text(row.cells[0])[:1] == "#"]
    if not comments:
        return rows
    lines, kept = text.expandtabs().split("\n"), list(rows)
    for at in comments:
        row, below = rows[at], rows[at + 1 : at + 4]
        if row.line == source.header_line or re.match(r"#\d|#N/A", as_text(row.cells[0])):
            continue
        cells = _as_names(row, below, lines) if below and below[0].cells else None
        kept[at] = Row(row.line, cells or ["#"])
    top = next((at for at, row in enumerate(kept) if row.cells not in ([], ["#"])), 0)
    unsaid = source.header is None and source.header_line is None and not source.names
    if unsaid and top - 1 in comments and all(map(is_number, kept[top].cells)):
        guess = _by_position(lines, kept[top].line - 1)
        raise source.error(
            f"the comments above it do not give one name to each of its {len(guess)} columns. Name "
            "them with --names, or number them with --no-header.",
            kept[top].line,
            names=names.as_lists(guess),
        )
    return kept


def _as_names(row: Row, below: list[Row], lines: list[str]) -> list[str] | None:
    cells, data = [*map(as_text, row.cells)], below[0].cells
    if not any(map(is_number, data)) or re.fullmatch(r"#\D*", as_text(data[0])):
        return None
    if len(cells) == len(data):  # then # is part of the first name, or heads the rows' numbers
        firsts = [as_text(x.cells[0]) for x in below if x.cells]
        counts = all(x.isdecimal() for x in firsts) and len(set(firsts)) == len(firsts)
        heads = cells[0] != "#" or (counts and _starts_in_time(row, below[0], lines, 2))
        return cells if heads else None
    named = cells[0] == "#" and len(cells) - 1 == len(data) and all(map(is_number, data))
    return cells[1:] if named and _starts_in_time(row, below[0], lines, 1) else None


def _starts_in_time(comment: Row, data: Row, lines: list[str], column: int) -> bool:
    """Whether the comment's first word begins before that column of data, from 1, has ended."""
    ends = [word.end() for word in _WORD.finditer(lines[data.line - 1])]
    indent = len(re.split(r"[^#\s]", lines[comment.line - 1])[0])
    return indent <= 3 or indent < ends[min(column, len(ends)) - 1]


def _by_position(lines: list[str], first: int) -> list[str]:
    """Each word of the indented comments goes to the nearest column."""
    spans = [word.span() for word in _WORD.finditer(lines[first])]
    top, words = first, [list[str]() for _ in spans]
    while top > max(first - 3, 0) and _INDENTED.match(lines[top - 1]):
        top -= 1
    for word in (x for line in lines[top:first] for x in _WORD.finditer(" " + line[1:])):
        apart = [max(start - word.end(), word.start() - end) for start, end in spans]
        words[apart.index(min(apart))].append(word[0])
    return [" ".join(each) or f"x{at}" for at, each in enumerate(words)]
