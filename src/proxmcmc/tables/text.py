"""Rows of cells, from delimited text in any common encoding."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from proxmcmc._core.memory import require_memory
from proxmcmc.tables import qiime
from proxmcmc.tables.cells import Row, tidy
from proxmcmc.tables.comments import with_whole_comments
from proxmcmc.tables.packed import packed
from proxmcmc.tables.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DELIMITERS = "\t;|, "  # where several fit, the first wins
_WIDE = 5000  # cells, from which a row is packed
_TIDY = re.compile(r"[!-~]*")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}


def read_text(source: Source) -> list[Row]:
    """The rows. The source is told the delimiter that was found."""
    text = re.sub(r"\r+\n|\r", "\n", _decode(source).lstrip("\ufeff").rstrip("\x1a"))
    delimiter = _NAMED.get(source.delimiter or "", source.delimiter)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):  # Excel's line
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise source.error(f"--delimiter takes one character, tab or space, not {delimiter!r}.")
    if delimiter is None and qiime.TAB_SEPARATED.search(text, 0, 2**16):
        delimiter = "\t"  # however many commas its comments have
    delimiter = delimiter or max(_DELIMITERS, key=lambda each: _agreement(text[: 2**21], each))
    count, lines = text.count(delimiter), text.count("\n")
    size = 3 * len(text) + (50 if count > _WIDE * lines else 110) * count + 300 * lines
    require_memory(size, f"Reading {source.name}", "Save it as Parquet, or use fewer rows.")
    rows: list[Row] = []
    try:
        for line, cells in _split(text, delimiter):
            if (end := rows[-1].line if rows else 0) + 1 < line:
                _require_closed_quotes(source, end + 1, cells, delimiter)
            tidied = cells if _TIDY.fullmatch("".join(cells)) else list(map(tidy, cells))
            rows.append(Row(line, packed(tidied) if len(tidied) >= _WIDE else tidied))
    except csv.Error as error:
        start = rows[-1].line + 1 if rows else 1
        raise source.error(f"{error}. Is a quotation mark left open?", start) from error
    source.delimiter = delimiter
    return with_whole_comments(source, rows, text) if delimiter == " " else rows


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, after the line that it ends on."""
    lines: Iterator[str] = (line[0] for line in re.finditer(r".*\n|.+", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _agreement(text: str, delimiter: str) -> int:
    """How many of the first rows get the same number of cells, if that is more than one."""
    try:
        rows = [cells for _, cells in islice(_split(text, delimiter), 200) if cells]
    except csv.Error:
        return 0
    # A tab is hardly ever part of a cell, while a taxon's name is full of semicolons.
    whole = (cells for cells in rows if not any("\t" in cell.strip() for cell in cells))
    widths = Counter(len(cells) for cells in whole if len(cells) > 1)
    width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
    # Spaces also occur within cells and titles. So they must split most rows, and a separator that
    # splits a header as it does the rows is ahead of them.
    if delimiter == " ":
        return agreeing if 2 * agreeing > len(rows) else 0
    headed = any(len(x) == width and not any(re.match(r"-?\d", cell) for cell in x) for x in rows)
    return agreeing + 3 * (headed and 2 * agreeing > len(rows))


def _require_closed_quotes(source: Source, line: int, cells: list[str], delimiter: str) -> None:
    """A cell may hold a line break, but not what looks like a whole further row."""
    for cell in cells:
        if any(part.count(delimiter) == len(cells) - 1 > 0 for part in cell.split("\n")[1:]):
            raise source.error("a quotation mark is left open, and swallows the next rows.", line)


def _decode(source: Source) -> str:
    content, start = source.content, source.content[:2000]
    encoding = source.encoding or next((x for m, x in _MARKS.items() if start.startswith(m)), None)
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise source.error(f"there is no text encoding named {encoding!r}.") from None
    except UnicodeError as error:
        text = "" if encoding else _western(content)
        if not text:
            raise source.error(
                f"this is not {encoding or 'UTF-8'} text. Name its encoding with --encoding, such "
                "as cp1252, cp1251 or shift_jis; or save it as UTF-8.",
                len(content[: getattr(error, "start", 0) + 1].splitlines()),
                **{} if encoding else _way_round(content),
            ) from error
        source.say(f"Taking {source.name} as Windows-1252. If names look wrong, give --encoding.")
    if len(re.findall(r"[\0-\x08]", text[:2000])) > max(len(text[:2000]) / 50, 1):
        raise source.error("it is neither text nor any format of table that can be read.")
    return text


def _way_round(content: bytes) -> dict[str, Any]:
    """If only a name or two has strange bytes, any reading of them will do. Latin-1 has one."""
    plain = [line.isascii() for line in content.splitlines()]
    return {"encoding": "latin-1"} if plain.count(False) <= len(plain) / 50 else {}


def _western(content: bytes) -> str:
    """The text, if its accented letters are scattered among plain ones and none is in UTF-8."""
    if re.search(rb"[\x80-\xff]{3}", content) or not content.decode(errors="ignore").isascii():
        return ""
    try:
        return content.decode("cp1252")
    except UnicodeError:
        return ""
