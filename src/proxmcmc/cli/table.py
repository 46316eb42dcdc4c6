"""Reading a delimited text file. What is not clearly a table of numbers is refused by its place."""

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

    def numbers(
        self, *, drop: Iterable[str] = (), keep: str | None = None, allow_missing: bool = False
    ) -> "pd.DataFrame":
        """All columns but those in `drop`, which must not include `keep`."""
        dropped = {self.find(name) for name in drop}
        if keep in dropped:
            raise InputError(f"Column {keep!r} is the response, so it cannot be dropped.")
        parsed = {
            name: [self._number(name, *at, allow_missing) for at in enumerate(cells)]
            for name, cells in self.columns.items()
            if name not in dropped
        }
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


def read_table(path: str) -> Table:
    """Read comma-, semicolon- or tab-separated text with a header; "-" is standard input."""
    source = "standard input" if path == "-" else path
    try:
        with click.open_file(path, "rb") as stream:
            text = _decode(stream.read(), source)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from error
    rows = _split(text, source)
    if len(rows) < 2:
        raise InputError(f"{source} has no data: it needs a header and at least one row.")
    (top, header), *body = rows
    for line, cells in body:
        if len(cells) != len(header):
            raise InputError(
                f"{source}, line {line}: {len(cells)} cells, but the header on line {top} has "
                f"{len(header)}."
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
    """The rows that are not empty, by the delimiter that gives the header the most cells."""

    def rows(delimiter: str) -> Iterable[tuple[int, list[str]]]:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for row in reader:
                if any(cells := [cell.strip() for cell in row]):
                    yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"{source}, line {reader.line_num}: {error}.") from error

    return list(rows(max(",;\t", key=lambda mark: len(next(iter(rows(mark)), (0, []))[1]))))
