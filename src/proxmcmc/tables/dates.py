"""Dates as people write them."""

import datetime
import re
from collections.abc import Sequence

from proxmcmc.tables.cells import Cell, as_text

_NUMERIC = {
    None: ["%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m", "%Y%m%d"],
    "dmy": [f"%d{x}%m{x}%{year}" for x in "/.-" for year in "Yy"],
    "mdy": [f"%m{x}%d{x}%{year}" for x in "/-" for year in "Yy"],
}
_NAMED = ["%d _ %Y", "%d-_-%Y", "%d-_-%y", "_ %d, %Y", "_ %d %Y", "_ %Y", "%d_%Y"]
_DAYS = [
    *((order, form) for order, forms in _NUMERIC.items() for form in forms),
    *((None, form.replace("_", month)) for form in _NAMED for month in ("%b", "%B")),
]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]
_FORMS = [(None, "ISO"), *((order, day + time) for order, day in _DAYS for time in _TIMES)]

Reading = list[datetime.datetime | None]  # None where a cell is no date


def readings(cells: Sequence[Cell], order: str | None) -> list[Reading]:
    """The different ways to read the cells in one form that fits the first, the best first."""
    found: list[Reading] = []
    for own, form in _FORMS:
        if (order is None or own in (None, order)) and _parse(cells[0], form):
            reading = [_parse(cell, form) for cell in cells]
            if not any(_agree(reading, other) for other in found):
                found.append(reading)
    return sorted(found, key=lambda reading: reading.count(None))


def is_date(cell: Cell) -> bool:
    return bool(readings([cell], None))


def doubt(cells: Sequence[Cell], reading: Reading) -> str:
    """Why a reading of every cell may still be wrong, or ""."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if len(texts) < sum(not isinstance(x, float) for x in cells) and not all(
        x[4:5] == "-" for x in texts
    ):
        return "some cells are dates and some are text, so days and months may have been swapped."
    for cell, date in zip(cells, reading, strict=True):
        if isinstance(cell, str) and date and date.year >= 2045 and str(date.year) not in cell:
            return f"{cell!r} could be in {date.year - 100} or {date.year}."
    return ""


def _agree(new: Reading, known: Reading) -> bool:
    return all(date in (None, other) for date, other in zip(new, known, strict=True))


def _parse(cell: Cell, form: str) -> datetime.datetime | None:
    if form.startswith("%Y%m%d"):  # strptime would also take shorter numbers
        cell = as_text(cell) if isinstance(cell, float) else cell
        if not (isinstance(cell, str) and re.match(r"(1[89]|2[01])\d{6}\b", cell)):
            return None
    if isinstance(cell, str):
        try:
            if form != "ISO":
                return datetime.datetime.strptime(cell, form)
            if re.match(r"\d{4}-\d\d?-\d\d?$", cell):
                return datetime.datetime.strptime(cell, "%Y-%m-%d")
            cell = datetime.datetime.fromisoformat(cell) if cell[4:5] == "-" else 0.0
        except ValueError:
            return None
    if isinstance(cell, float):
        return None
    return cell.astimezone(datetime.UTC).replace(tzinfo=None) if cell.tzinfo else cell
