"""Reading a delimited text file. Cells that are not clearly numbers or labels are refused."""

import codecs
import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.cli.output import note

if TYPE_CHECKING:
    import pandas as pd

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "."}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_LIKE_A_NUMBER = re.compile(r"\W*\d")


@dataclass(frozen=True)
class Table:
    """Text cells by column, and the line of the file that each row ends on."""

    source: str
    columns: dict[str, tuple[str, ...]]
    lines: tuple[int, ...]

    def find(self, name: str) -> str:
        if name.strip() not in self.columns:
            raise InputError(unknown_name("column", name, self.columns))
        return name.strip()

    def frame(
        self,
        *,
        drop: Iterable[str] = (),
        keep: str | None = None,
        allow_missing: bool = False,
        allow_text: bool = False,
    ) -> "pd.DataFrame":
        """All columns but those in `drop`, which must not include `keep`."""
        dropped = {self.find(name) for name in drop}
        if keep in dropped:
            raise InputError(f"Column {keep!r} is the response, so it cannot be dropped.")
        parsed: dict[str, list[float | str]] = {}
        for name, cells in self.columns.items():
            if name not in dropped:
                # One cell that starts like a number makes the column numeric, and the rest errors.
                text = allow_text and not any(map(_LIKE_A_NUMBER.match, cells))
                parsed[name] = [
                    cell
                    if text and cell.casefold() not in _MISSING
                    else self._number(name, row, cell, allow_missing)
                    for row, cell in enumerate(cells)
                ]
        note(f"Read {len(self.lines)} rows and {len(parsed)} columns from {self.source}.")
        import pandas as pd

        return pd.DataFrame(parsed)

    def _number(self, column: str, row: int, cell: str, allow_missing: bool) -> float:
        if _NUMBER.fullmatch(cell) and math.isfinite(value := float(cell)):
            return value
        missing = cell.casefold() in _MISSING
        if missing and allow_missing:
            return math.nan
        if missing:
            cause = f"the value is missing ({cell or 'empty'}). Fill it in, remove the row"
        elif _NUMBER.fullmatch(cell) or cell.casefold().lstrip("+-") in ("inf", "infinity"):
            cause = f"the value is infinite ({cell}). Correct it"
        elif _NUMBER.fullmatch(cell.replace(",", "")):
            cause = f"{cell!r} has a comma. Save numbers with a decimal point and no separators"
        else:
            cause = f"{cell!r} is not a number. Correct it"
        raise InputError(
            f"{self.source}, line {self.lines[row]}, column {column!r}: {cause}, or leave the "
            "column out with --drop."
        )


def read_bytes(path: str) -> tuple[str, bytes]:
    """What messages call the file, and its content; "-" is standard input."""
    source = "standard input" if path == "-" else path
    try:
        with click.open_file(path, "rb") as stream:
            return source, stream.read()
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from error


def read_table(path: str, has_header: bool | None = True, keep_empty: bool = False) -> Table:
    """Read comma-, semicolon- or tab-separated text.

    If `has_header` is None, a first row of nothing but numbers is refused as ambiguous.
    `keep_empty` keeps rows of empty cells, such as ",,", that lie between rows with values.
    """
    source, content = read_bytes(path)
    rows = _split(_decode(content, source), source)
    filled = [line for line, cells in rows if any(cells)]
    rows = [
        (line, cells)
        for line, cells in rows
        if any(cells)
        or (keep_empty and len(cells) > 1 and filled and filled[0] < line < filled[-1])
    ]
    if len(rows) < 2:
        raise InputError(f"{source} has no data: it needs a header and at least one row.")
    (top, header), *body = rows
    if has_header is None and all(_NUMBER.fullmatch(c) or c.casefold() in _MISSING for c in header):
        raise InputError(
            f"{source}, line {top} is all numbers. Say whether it holds the column names, with "
            "--header or --no-header."
        )
    if has_header is False:
        header, body = [f"x{index}" for index in range(len(header))], rows
    for line, cells in body:
        if len(cells) != len(header):
            raise InputError(
                f"{source}, line {line}: {len(cells)} cells, but line {top} has {len(header)}."
            )
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(f"{source} has several columns named {listing(repeated)}.")
    lines, records = zip(*body, strict=True)
    columns = {}
    for index, (name, *cells) in enumerate(zip(header, *records, strict=True)):
        if name:
            columns[name] = tuple(cells)
        elif index == 0 and any(cells):
            note("The first column has no name, so it is taken for row names and ignored.")
        elif any(cells):
            raise InputError(f"{source}: column {index + 1} has values but no name.")
    return Table(source, columns, lines)


def _decode(content: bytes, source: str) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise InputError(f"{source} is not Unicode text. Save it as CSV in UTF-8.")
    return text


def _split(text: str, source: str) -> list[tuple[int, list[str]]]:
    """Line numbers and cells, by the delimiter that gives the first full row the most cells."""

    def rows(delimiter: str) -> Iterable[tuple[int, list[str]]]:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for row in reader:
                yield reader.line_num, [cell.strip() for cell in row]
        except csv.Error as error:
            raise InputError(f"{source}, line {reader.line_num}: {error}.") from error

    def width(delimiter: str) -> int:
        return next((len(cells) for _, cells in rows(delimiter) if "".join(cells).strip(",;")), 0)

    return list(rows(max(",;\t", key=width)))
