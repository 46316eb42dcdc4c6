"""A file's columns by name, and each one read as numbers, labels or dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from proxmcmc._core.once import cached_property
from proxmcmc.tables import dates, names, numbers
from proxmcmc.tables.binary import Column
from proxmcmc.tables.cells import Cell, as_text, tidy
from proxmcmc.tables.problems import Problem
from proxmcmc.tables.source import Source

NA = "NA"  # the label of the gaps, under --na-label
_FEW = 5  # different texts among numbers, which could each mark a gap
_MOST_LEVELS = 20


@dataclass
class Table:
    """
    Attributes
    ----------
    lines : list of int
        The line of each row, or its number from 1 if the format has no lines.
    labelled, categories, index
        The columns that the file declares as labels; their labels, in order; and those that it
        declares to name the rows.
    codes, stray_codes : dict
        A column's label for each of its numbers; or, if it is a quantity, for some of them.
    na_labelled : set
        The columns whose gaps are a label.
    logged : dict
        For each column of logarithms, the name of the file's own.
    """

    source: Source
    columns: dict[str, Column]
    lines: list[int]
    row_names: Column | None = None
    labelled: set[str] = field(default_factory=set)
    categories: dict[str, list[str]] = field(default_factory=dict)
    index: list[str] = field(default_factory=list)
    codes: dict[str, dict[float, str]] = field(default_factory=dict)
    stray_codes: dict[str, dict[float, str]] = field(default_factory=dict)
    na_labelled: set[str] = field(default_factory=set)
    logged: dict[str, str] = field(default_factory=dict)

    def take(self, rows: Sequence[int]) -> "Table":
        def of(column: Any) -> Any:
            return column[rows] if isinstance(column, np.ndarray) else [column[at] for at in rows]

        columns = {name: of(column) for name, column in self.columns.items()}
        row_names = None if self.row_names is None else of(self.row_names)
        taken = replace(self, columns=columns, lines=of(self.lines), row_names=row_names)
        taken._marks = self._marks  # the other rows are evidence too
        return taken

    def cells(self, name: str) -> list[Cell]:
        """The column, with "" wherever --missing applies or a typed format has no value."""
        column, marks = self.columns[name], self._missing_marks(name)
        if isinstance(column, np.ndarray):
            column = ["" if value != value else value for value in column.tolist()]
        if not marks:
            return list(column)
        marks |= {as_text(x) for x, label in self.codes.get(name, {}).items() if label in marks}
        decimal = self.source.decimal or numbers.evident_mark(column) or "."
        values = {numbers.parse(x, numbers.evident_mark([x]) or decimal) for x in marks} - {None}
        return ["" if x in marks or numbers.parse(x, decimal) in values else x for x in column]

    def _missing_marks(self, name: str) -> set[str]:
        """A mark like age=99 is for one column."""
        if name in self.logged:  # they were applied before
            return set()
        marks = {tidy(mark) for mark in self.source.missing}
        splits = [(x[:at], x[at + 1 :]) for x in marks for at, sign in enumerate(x) if sign == "="]
        return marks | {tidy(x) for of, x in splits if names.folded(of) == names.folded(name)}

    def present(self, name: str) -> list[Cell]:
        return [cell for cell in self.cells(name) if not _is_missing(cell)]

    def numbers(self, name: str, remedy: str = "leave the column out with --drop") -> np.ndarray:
        """Floats, with NaN where they are missing."""
        column, quick = self.columns[name], None
        if isinstance(column, np.ndarray) and not self._missing_marks(name):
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
            raise self._infinite(name, int(np.isinf(quick).argmax()))
        return quick

    def labels(self, name: str) -> np.ndarray:
        """Strings, with None where they are missing."""
        codes: dict[Any, str] = self.codes.get(name, {})
        gap = NA if name in self.na_labelled else None
        texts = (codes.get(cell) or as_text(cell) for cell in self.cells(name))
        gaps = {""} if codes else numbers.MISSING_LABELS
        return np.array([gap if x.casefold() in gaps else x for x in texts], "O")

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

    def error(self, cause: str, name: str, row: int | np.integer, **fixes: Any) -> Problem:
        return self.source.error(cause, self.lines[row], name, **fixes)

    def _decimal(self, name: str, cells: list[Cell]) -> str:
        """By the flag, the column's own cells, or else the other columns'."""
        if mark := self.source.decimal or numbers.evident_mark(cells):
            if mark == "," and not self.source.decimal and len(self._marks) > 1:
                raise self.source.error(
                    "it has commas, but other columns have decimal points. Give --categorical if "
                    "it holds lists such as 1,3; otherwise name the decimal mark with --decimal.",
                    column=name,
                    categorical=names.as_lists([name]),
                )
            return mark
        for row, cell in enumerate(cells):
            point, comma = numbers.parse(cell, "."), numbers.parse(cell, ",")
            if point == comma or isinstance(cell, float):
                continue
            if self._marks == {"."} and self.source.delimiter != "," and _has_thousands(cells):
                raise self.error(
                    f"{cell!r} looks like {comma:g} beside the column's whole numbers, but other "
                    "columns have decimal points. Correct it, or give --decimal . if it is right.",
                    name,
                    row,
                )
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
                decimal="," if "," in str(cell) and self.source.delimiter != "," else ".",
            )
        return "."

    @cached_property
    def _marks(self) -> set[str]:
        texts = (column for column in self.columns.values() if not isinstance(column, np.ndarray))
        return {mark for column in texts if (mark := numbers.evident_mark(column))}

    def _not_a_number(self, name: str, row: int, cell: Cell, mark: str, remedy: str) -> Problem:
        text = as_text(cell)
        if text.casefold().lstrip("+-") in ("inf", "infinity"):
            return self._infinite(name, row)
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
        return self.error(advice, name, row, **self._way_round(name, row, remedy))

    def _infinite(self, name: str, row: int) -> Problem:
        mark = f"{name}={as_text(self.cells(name)[row])}"
        return self.error("the value is infinite. Correct it.", name, row, missing=(mark,))

    def _is_label(self, text: str) -> bool:
        """As ND may be a state in one column, and "not detected" in another."""
        texts = (x for x in self.columns.values() if not isinstance(x, np.ndarray))
        return any(text in x and not any(map(numbers.is_number, x)) for x in texts)

    def _way_round(self, name: str, row: int, remedy: str) -> dict[str, Any]:
        """The likeliest meaning of text among numbers: a row that is no data, marks of gaps,
        labels, or a column that is of no use."""
        present = self.present(name)
        texts = [as_text(cell) for cell in present if not numbers.is_number(cell)]
        distinct, middle = list(dict.fromkeys(texts)), len(self.lines) // 2
        beside = [
            column[row]
            for column in list(self.columns.values())[:200]
            if numbers.is_number(column[middle]) and not _is_missing(column[row])
        ]
        at_an_edge = not 2 <= row < len(self.lines) - 2
        all_text = not any(map(numbers.is_number, beside))
        if len(texts) <= 2 and all_text and (at_an_edge or len(beside) > 1):
            return {"skip_line": (self.lines[row],)}
        digitless = not re.search(r"[1-9]", "".join(distinct))
        if len(distinct) <= _FEW and digitless and len(texts) < len(present):
            return {"missing": tuple(f"{name}={x}" if self._is_label(x) else x for x in distinct)}
        if "--categorical" in remedy and len(set(present)) <= min(_MOST_LEVELS, len(present) / 3):
            return {"categorical": names.as_lists([name])}
        if len(distinct) <= _FEW and len(texts) <= max(len(present) / 10, 1):
            return {"missing": tuple(f"{name}={text}" for text in distinct)}
        needed = names.folded(name) in map(names.folded, self.source.wanted)
        return {"drop": names.as_lists([name])} if "--drop" in remedy and not needed else {}


def _has_thousands(cells: list[Cell]) -> bool:
    """As in 812, 950 and 1.204."""
    texts = [*map(as_text, cells)]
    whole = [int(text) for text in texts if text.isdecimal()]
    pointed = [float(text) for text in texts if re.fullmatch(r"\d+\.\d{3}", text)]
    return bool(len(whole) > 1 and pointed and 10 * np.median(pointed) < max(whole) < 1000)


def _is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in numbers.MISSING_NUMBERS
