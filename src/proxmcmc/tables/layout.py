"""Finding the table in a grid: its header, and what around it is not data."""

import re
from collections import Counter
from itertools import pairwise

from proxmcmc._core.checks import listing
from proxmcmc.tables import qiime
from proxmcmc.tables.binary import Column
from proxmcmc.tables.cells import Cell, Row, as_text
from proxmcmc.tables.names import folded, listed
from proxmcmc.tables.numbers import MISSING_NUMBERS, is_number
from proxmcmc.tables.packed import transposed
from proxmcmc.tables.source import Source

_WIDEST_GROUPED = 2000  # columns
_TOTAL = re.compile(r"(?i)((grand )?totals?|sum|mean|average|median|summe|gesamt|mittelwert)\W?")
_BESIDE_A_TOTAL = re.compile(r"(?i)(n|count|min|max|sd|se|sem|std?\.? ?(dev)?|variance)\W?")


def arrange(
    source: Source, grid: list[Row], keep_empty: bool
) -> tuple[list[tuple[str, Column]], list[int], dict[str, str]]:
    """The named columns, each row's line, and any types that QIIME declares. `keep_empty` keeps
    inner rows such as ",,"."""
    rows = qiime.without_comments(source, grid)
    rows = [row for row in rows if _filled(row) and not _is_remark(row, source)]
    top = _find_header(source, rows)
    header, body = (None, rows[top:]) if _is_bare(source) else (rows[top], rows[top + 1 :])
    body = _below_survey_headers(source, body)
    if top:
        source.say(f"Skipped the text above line {rows[top].line}.")
    if not body:
        raise source.error("it has no data below its header.")
    if count := _totals_at_the_end(body):
        source.say(f"Left out line {body[-count].line} and below: they hold totals or means.")
        body = body[:-count]
    names = _names(source, header, body)
    if keep_empty:
        inside, least = range(body[0].line, body[-1].line), 2 * (source.kind == "text")
        blank = [x for x in grid if x.line in inside and len(x.cells) >= least and not _filled(x)]
        body = sorted(body + blank, key=lambda row: row.line)
    filled = transposed([row.cells for row in body], len(names))
    columns: list[tuple[str, Column]] = []
    first = True
    for index, (name, cells) in enumerate(zip(names, filled, strict=True)):
        if name:
            columns.append((name, cells))
        elif any(cell != "" for cell in cells):
            if not first:
                raise source.error(
                    f"column {index + 1} has values but no name. Name it, or give the line of the "
                    "names with --header-line.",
                    header and header.line,
                )
            columns.append(("", cells))
        first = not columns
    return columns, [row.line for row in body], qiime.declared_types(grid, names)


def _is_bare(source: Source) -> bool:
    """--names are for a table without a header, unless it is said to have one."""
    unsaid = source.header is None and source.header_line is None
    return source.header is False or (unsaid and bool(source.names))


def _below_survey_headers(source: Source, body: list[Row]) -> list[Row]:
    """Qualtrics puts each question's wording, and then its id, below the names."""
    for at, row in enumerate(body[:2]):
        if all(re.match(r"""\{["']ImportId""", as_text(cell)) for cell in row.cells if cell != ""):
            source.say(f"Skipped Qualtrics' further headers, down to line {row.line}.")
            return body[at + 1 :]
    return body


def _filled(row: Row) -> bool:
    return row.cells.count("") < len(row.cells)


def _places(row: Row) -> set[int]:
    return {index for index, cell in enumerate(row.cells) if cell != ""}


def _is_remark(row: Row, source: Source) -> bool:
    start = as_text(row.cells[0])
    alone = start.startswith(("#", "```")) and len(_places(row)) == 1
    return row.line in source.skip_line or (alone and start != "#N/A")


def _find_header(source: Source, rows: list[Row]) -> int:
    """The first row with a cell above every column of data, save one of row names."""
    if not rows:
        raise source.error("it has no data: it needs a header and at least one row.")
    if source.header_line is not None:
        lines = [row.line for row in rows]
        if source.header_line not in lines:
            raise source.error("--header-line names an empty line.", source.header_line)
        return lines.index(source.header_line)
    if _is_bare(source):
        return next((at for at, row in enumerate(rows) if any(map(_is_value, row.cells))), 0)
    sample = [_places(row) for row in rows[len(rows) // 2 :][:200]]
    counts = Counter(place for places in sample for place in places)
    needed = {place for place, count in counts.items() if 2 * count >= len(sample)} or set(counts)
    named = needed - {min(needed)} or needed

    def covers(at: int) -> bool:
        row, below = rows[at], rows[at + 1 : at + 200]
        if source.kind == "text" and below and any(map(is_number, below[0].cells)):
            shifted = {place + 1 for place in _places(row)}
            if _has_bare_row_names(source, len(row.cells), below):
                return named <= shifted
        return named <= _places(row)

    top = next(filter(covers, range(min(len(rows), 200))), 0)
    if source.header is None:
        _require_names(source, rows[top], rows[:top])
        _require_wanted(source, rows[top : top + 4])
    return top


def _require_wanted(source: Source, rows: list[Row]) -> None:
    """Of two rows of headings, the upper one only groups the columns."""
    wanted = set(map(folded, source.wanted))
    if not wanted or len(rows[0].cells) > _WIDEST_GROUPED:
        return
    heads = [{folded(as_text(cell)) for cell in row.cells} for row in rows]
    below = (row.line for row, own in zip(rows, heads, strict=True) if wanted <= own)
    if not wanted & heads[0] and (line := next(below, None)):
        cause = (
            f"it has {listing(source.wanted)}, and the line of names does not. Give --header-line."
        )
        raise source.error(cause, line, header_line=line)


def _require_names(source: Source, row: Row, above: list[Row]) -> None:
    cells = [cell for cell in row.cells if cell != ""]
    numbers = [as_text(cell) for cell in cells if is_number(cell)]
    if numbers and any(len(_places(other)) > 1 for other in above):
        raise source.error(
            "it is unclear which line holds the column names. Give it with --header-line, or say "
            "--no-header; every column with values needs a name."
        )
    fractions = sum(not number.isdecimal() for number in numbers)
    # After a label, whole numbers in rising order are names, such as years. So are QIIME's ids.
    rising = not fractions and all(int(a) < int(b) for a, b in pairwise(numbers))
    named = rising or as_text(cells[0]).startswith("#")
    labelled = len(numbers) > 1 and all(map(_is_value, cells[1:])) and not named
    if numbers and (labelled or all(map(_is_value, cells)) or 2 * fractions >= len(cells)):
        raise source.error(
            "this looks like data. Say whether it holds the column names, with --header or "
            "--no-header.",
            row.line,
            header=not fractions and not all(map(_is_value, cells)) and len({*cells}) == len(cells),
        )


def _is_value(cell: Cell) -> bool:
    return cell != "" and (is_number(cell) or as_text(cell).casefold() in MISSING_NUMBERS)


def _totals_at_the_end(body: list[Row]) -> int:
    """How many of the last rows are summaries, or notes below those."""

    def has(words: re.Pattern[str], count: int) -> bool:
        return any(
            all(word not in row.cells[place : place + 1] for row in body[:-count])
            for place, word in enumerate(body[-count].cells)
            if isinstance(word, str) and words.fullmatch(word)
        )

    found, certain = 0, False
    for count in range(1, min(len(body) - 2, 12) + 1):
        if (total := has(_TOTAL, count)) or has(_BESIDE_A_TOTAL, count):
            found, certain = count, certain or total
        elif any(map(is_number, body[-count].cells)):
            break
    return found if certain else 0


def _names(source: Source, header: Row | None, body: list[Row]) -> list[str]:
    """A name, or "", for each place. Text must have a cell for each, so that none can slip."""
    first = body[0] if header is None else header
    names = [as_text(cell).removeprefix("# ") for cell in first.cells]  # as NumPy writes the first
    if source.kind != "text":
        names += [""] * (max(len(row.cells) for row in body) - len(names))
    if header is None:
        names = [f"x{index}" for index in range(len(names))]
    elif source.kind == "text" and _has_bare_row_names(source, len(names), body):
        names.insert(0, "")
    if source.names:
        if len(given := listed(source.names)) != len(names):
            raise source.error(f"it has {len(names)} columns, but --names gives {len(given)}.")
        names = given
    least = max((index for index, name in enumerate(names) if name), default=0) + 1
    ragged = [x for x in body if len(x.cells) < least or any(x.cells[len(names) :])]
    if ragged and source.kind == "text":
        row, lines = ragged[0], tuple(x.line for x in ragged)
        others = f" Nor do {len(lines) - 1:,} more lines fit." * (len(lines) > 1)
        raise source.error(
            f"{len(row.cells)} cells, but line {first.line} has {len(names)}.{others} Mend the row "
            f"or give --skip-line {row.line}; or set --delimiter or --header-line.",
            row.line,
            skip_line=lines if len(lines) <= min(20, 1 + len(body) / 5) else (),
        )
    return names


def _has_bare_row_names(source: Source, names: int, body: list[Row]) -> bool:
    """As R's write.table leaves them. A number that a comma has split adds a cell too."""
    if any(len(row.cells) != names + 1 for row in body) or not any(x.cells[-1] for x in body):
        return False
    labels = [as_text(row.cells[0]) for row in body]
    if all(label.isdecimal() for label in labels):
        counted = [*map(int, labels)] == [*range(1, len(body) + 1)]
        return counted or (source.delimiter != "," and len(set(labels)) == len(labels))
    return len(set(labels)) == len(labels) and not any(map(is_number, labels))
