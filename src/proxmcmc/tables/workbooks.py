"""Rows of cells, from a workbook's sheet.

calamine reads xlsx too. But it turns #DIV/0! into an empty cell, and holds a sheet as one dense
block, which a stray cell in its far corner makes too large to refuse. openpyxl does neither.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any

from proxmcmc.tables.binary import intact
from proxmcmc.tables.cells import Row, as_cell, as_text
from proxmcmc.tables.source import Source

_MOST_CELLS = 20_000_000  # of a sheet, the empty ones between values included
_TOP = 30  # rows, among which a header is looked for

_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell)?(?![\w-])([^>]*)>")

Sheet = Callable[[], Iterable[Any]]


def read_xlsx(source: Source) -> list[Row]:
    import openpyxl

    def values(sheet: Any) -> Any:
        sheet.reset_dimensions()  # what a workbook declares is often wrong
        return sheet.iter_rows(values_only=True)

    stream = io.BytesIO(source.content)
    with (
        intact(source, "xlsx workbook"),
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book,
    ):
        visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return _chosen(source, {x.title: partial(values, x) for x in book.worksheets}, visible)


def read_other(source: Source) -> list[Row]:
    """xls, xlsb or ods."""
    import python_calamine as calamine

    def values(name: str) -> Any:
        sheet = book.get_sheet_by_name(name)
        _require_few(source, (sheet.total_height + 1) * (sheet.total_width + 1))
        return sheet.to_python(skip_empty_area=False)

    with intact(source, "workbook"):
        _require_few(source, _extent_of_ods(source.content))
    with (
        intact(source, "workbook, or has a password"),
        calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.content)) as book,
    ):
        shown = calamine.SheetVisibleEnum.Visible
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == shown]
        return _chosen(source, {x: partial(values, x) for x in book.sheet_names}, visible)


def _extent_of_ods(content: bytes) -> int:
    """Its largest sheet's cells, up to the last value. A few bytes can repeat one for billions, and
    calamine unpacks every sheet as it opens the file."""
    if not content.startswith(b"PK"):
        return 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    most = rows = columns = width = 0
    for tag in _ODS_TAG.finditer(xml):
        count = int(times[1]) if (times := re.search(rb"-repeated=.(\d+)", tag[2])) else 1
        if not tag[1]:
            rows = width = 0
        elif tag[1] == b"-row":
            rows, columns = rows + count, 0
        else:
            columns += count
            if b"value" in tag[2]:
                width = max(width, columns)
                most = max(most, rows * width)
    return most


def _chosen(source: Source, sheets: dict[str, Sheet], visible: list[str]) -> list[Row]:
    def heads(sheet: Sheet) -> list[str]:
        filled = (row.cells for row in _rows(source, sheet) if row.cells)
        return [as_text(cell) for cells in islice(filled, _TOP) for cell in cells]

    if source.sheet is None:
        sheets = {name: sheets[name] for name in visible if heads(sheets[name])}
    return list(_rows(source, source.choose(sheets, heads, "sheet")))


def _rows(source: Source, sheet: Sheet) -> Iterator[Row]:
    count = 0
    for line, values in enumerate(sheet(), 1):
        _require_few(source, count := count + len(values) + 1)
        cells = list(map(as_cell, values))
        while cells and cells[-1] == "":
            cells.pop()
        yield Row(line, cells)


def _require_few(source: Source, cells: int) -> None:
    if cells > _MOST_CELLS:
        raise source.error(f"the sheet has over {_MOST_CELLS:,} cells. Save it as CSV.")
