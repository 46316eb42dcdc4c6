"""A file's columns by name, and each one read as numbers, labels or dates."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc._core.once import cached_property
from proxmcmc.tables import binary, dates, numbers
from proxmcmc.tables.binary import Column
from proxmcmc.tables.cells import Cell, as_cell, as_text, tidy
from proxmcmc.tables.layout import arrange
from proxmcmc.tables.parquet import read_parquet
from proxmcmc.tables.source import Source
from proxmcmc.tables.text import read_text


@dataclass
class Table:
    """`lines` holds the line of each row, or its number from 1 if the format has no lines."""

    source: Source
    columns: dict[str, Column]
    lines: list[int]
    row_names: Column | None = None
    labelled: set[str] = field(default_factory=set)  # the columns that the file declares as labels
    categories: dict[str, list[str]] = field(default_factory=dict)  # declared, in order
    index: list[str] = field(default_factory=list)  # the columns that it declares to name the rows

    def cells(self, name: str) -> list[Cell]:
        """The column, with "" wherever --missing applies or a typed format has no value."""
        column, marks = self.columns[name], {tidy(mark) for mark in self.source.missing}
        if isinstance(column, np.ndarray):
            column = ["" if value != value else value for value in column.tolist()]
        if not marks:
            return list(column)
        decimal = self.source.decimal or numbers.evident_mark(column) or "."
        values = {numbers.parse(x, numbers.evident_mark([x]) or decimal) for x in marks} - {None}
        return ["" if x in marks or numbers.parse(x, decimal) in values else x for x in column]

    def present(self, name: str) -> list[Cell]:
        return [cell for cell in self.cells(name) if not _is_missing(cell)]

    def numbers(self, name: str, remedy: str = "leave the column out with --drop") -> np.ndarray:
        """Floats, with NaN where they are missing."""
        column, quick = self.columns[name], None
        if isinstance(column, np.ndarray) and not self.source.missing:
            quick = column
        else:
            column = self.cells(name)
            decimal = self._decimal(name, column)
            quick = numbers.plain_numbers(column) if decimal == "." else None
        if quick is None:
            quick = np.full(len(column), np.nan)
            for row, cell in enumerate(column):
                if (value := numbers.parse(cell, decimal)) is not None:
                    quick[row] = value
                elif not _is_missing(cell):
                    raise self._not_a_number(name, row, cell, decimal, remedy)
        if np.isinf(quick).any():
            raise self.error("the value is infinite. Correct it.", name, np.isinf(quick).argmax())
        return quick

    def labels(self, name: str) -> np.ndarray:
        """Strings, with None where they are missing."""
        texts = map(as_text, self.cells(name))
        return np.array([None if x.casefold() in numbers.MISSING_LABELS else x for x in texts], "O")

    def dates(self, name: str) -> np.ndarray:
        cells = self.cells(name)
        rows = [row for row, cell in enumerate(cells) if not _is_missing(cell)]
        found = dates.readings([cells[row] for row in rows], self.source.date_order) if rows else []
        best, *others = found or [[None] * len(rows)]
        if None in best:
            row = rows[best.index(None)]
            cause = (
                f"{as_text(cells[row])!r} is not a date like the others, or not in --date-order."
            )
            raise self.error(cause, name, row)
        if problem := dates.doubt([cells[row] for row in rows], best):
            raise self.source.error(f"{problem} Write the dates as 2024-01-31.", column=name)
        if others and None not in others[0]:
            row = next(row for row, a, b in zip(rows, best, others[0], strict=True) if a != b)
            raise self.error(
                f"{cells[row]!r} could have the day or the month first. Say which, with "
                "--date-order dmy or --date-order mdy.",
                name,
                row,
            )
        values = np.full(len(cells), "NaT", "datetime64[us]")
        values[rows] = best
        return values

    def error(self, cause: str, name: str, row: int | np.integer) -> InputError:
        return self.source.error(cause, self.lines[row], name)

    def _decimal(self, name: str, cells: list[Cell]) -> str:
        """By the flag, the column's own cells, or else the other columns'."""
        if mark := self.source.decimal or numbers.evident_mark(cells):
            if mark == "," and not self.source.decimal and len(self._marks) > 1:
                raise self.source.error(
                    "it has commas, but other columns have decimal points. Give --categorical if "
                    "it holds lists such as 1,3; otherwise name the decimal mark with --decimal.",
                    column=name,
                )
            return mark
        for row, cell in enumerate(cells):
            point, comma = numbers.parse(cell, "."), numbers.parse(cell, ",")
            if point == comma or isinstance(cell, float):
                continue
            if len(self._marks) == 1:
                return next(iter(self._marks))
            if (
                self.source.delimiter == ","
                and not self._marks
                and "," not in "".join(map(str, cells))
            ):
                return "."
            raise self.error(
                f"{cell!r} could be {point:g} or {comma:g}. Name the decimal mark, with "
                "--decimal . or --decimal ,",
                name,
                row,
            )
        return "."

    @cached_property
    def _marks(self) -> set[str]:
        texts = (column for column in self.columns.values() if not isinstance(column, np.ndarray))
        return {mark for column in texts if (mark := numbers.evident_mark(column))}

    def _not_a_number(self, name: str, row: int, cell: Cell, mark: str, remedy: str) -> InputError:
        text = as_text(cell)
        if text.casefold().lstrip("+-") in ("inf", "infinity"):
            return self.error("the value is infinite. Correct it.", name, row)
        if numbers.is_number(cell):
            cause = f"{text!r} does not have the decimal mark {mark!r} of the other numbers."
            return self.error(f"{cause} Correct it, or give --decimal.", name, row)
        advice = f"{text[:60]!r} is not a number. Correct it, or {remedy}."
        if not re.search(r"[1-9]", text):
            advice += f" If it marks a missing value, give --missing {text[:60]!r}."
        if (
            not 2 <= row < len(self.lines) - 2
            and sum(not numbers.is_number(x) for x in self.present(name)) <= 2
        ):
            advice += (
                f" If the line is no data, give --skip-line {self.lines[row]} or --header-line."
            )
        return self.error(advice, name, row)


def read_table(source: Source, keep_empty: bool = False) -> Table:
    """`keep_empty` keeps rows with no values that lie between others."""
    types: dict[str, str] = {}
    categories: dict[str, list[str]] = {}
    levels = 0
    if source.kind in ("text", "xlsx"):
        grid = read_text(source) if source.kind == "text" else binary.read_sheet(source)
        columns, lines, types = arrange(source, grid, keep_empty)
    elif source.kind == "parquet":
        typed, levels, categories = read_parquet(source)
        columns, lines = _aligned(source, typed)
    else:
        columns, lines = _aligned(source, _of_arrays(source))
    named = _numbered_apart(source, columns)
    if (row_names := named.pop("", None)) is not None:
        source.say("The first column has no name, so it is taken for row names.")
    if index := [name for name, _ in columns[:levels] if name]:
        row_names = _row_names([named[name] for name in index])
    index += [name for name in named if types.get(name) == "id"]
    declared = {name for name in named if types.get(name) == "categorical"}
    return Table(source, named, lines, row_names, declared, categories, index)


def _numbered_apart(source: Source, columns: list[tuple[str, Column]]) -> dict[str, Column]:
    """All columns of one name get a number, so that the bare name picks none of them."""
    counts, seen, named = Counter(name for name, _ in columns), Counter[str](), {}
    for name, column in columns:
        seen[name] += 1
        named[f"{name} #{seen[name]}" if counts[name] > 1 else name] = column
    if repeated := [name for name, count in counts.items() if count > 1]:
        if "" in repeated or len(named) < len(columns):
            raise source.error(f"it has several columns named {listing(repeated)}. Rename them.")
        source.say(f"Several columns are named {listing(repeated, 5)}, so they end in #1, #2, …")
    return named


def _row_names(levels: list[Column]) -> Column:
    if len(levels) > 1:
        return [" / ".join(as_text(as_cell(x)) for x in row) for row in zip(*levels, strict=True)]
    return levels[0]


def _aligned(
    source: Source, columns: list[tuple[str, Column]]
) -> tuple[list[tuple[str, Column]], list[int]]:
    """Columns of a format that has no lines, and the numbers of the rows that are not skipped."""
    lengths = {len(column) for _, column in columns}
    if len(lengths) > 1:
        shapes = listing(f"{name}: {len(column)}" for name, column in columns)
        raise source.error(f"its columns differ in length ({shapes}). Use --drop.")
    lines = [line for line in range(1, max(lengths, default=0) + 1) if line not in source.skip_line]
    if not lines:
        raise source.error("it has no data.")
    if source.skip_line:
        columns = [(name, [as_cell(x[line - 1]) for line in lines]) for name, x in columns]
    return [(tidy(name), column) for name, column in columns], lines


def _of_arrays(source: Source) -> list[tuple[str, Column]]:
    arrays = binary.read_arrays(source).items()
    return [column for name, array in arrays for column in binary.as_columns(source, name, array)]


def _is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in numbers.MISSING_NUMBERS
