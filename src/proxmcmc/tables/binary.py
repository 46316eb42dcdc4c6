"""Workbooks and npz archives. Their libraries load only when needed."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc._core.memory import require_memory
from proxmcmc.tables.cells import Cell, Row, as_cell
from proxmcmc.tables.source import Source

_MOST_CELLS = 20_000_000  # of a sheet, the empty ones between values included

Column = Sequence[Cell] | np.ndarray  # an array holds floats, with NaN where they are missing


def read_sheet(source: Source) -> list[Row]:
    import openpyxl

    stream = io.BytesIO(source.content)
    with (
        intact(source, "xlsx workbook"),
        warnings.catch_warnings(action="ignore"),  # of styles and other things that are not read
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book,
    ):
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if source.sheet is not None:
            if source.sheet not in sheets:
                raise InputError(unknown_name("sheet", source.sheet, sheets))
            return list(_rows(source, sheets[source.sheet]))
        filled = [
            name
            for name, sheet in sheets.items()
            if sheet.sheet_state == "visible" and any(row.cells for row in _rows(source, sheet))
        ]
        if len(filled) > 1:
            raise source.error(f"it has the sheets {listing(filled)}. Choose one with --sheet.")
        return list(_rows(source, sheets[filled[0]])) if filled else []


def _rows(source: Source, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # what a workbook declares is often wrong
    count = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (count := count + len(values) + 1) > _MOST_CELLS:
            raise source.error(f"the sheet has over {_MOST_CELLS:,} cells. Save it as CSV.")
        cells = list(map(as_cell, values))
        while cells and cells[-1] == "":
            cells.pop()
        yield Row(line, cells)


def read_arrays(source: Source) -> dict[str, np.ndarray]:
    """Without single values, or those that --drop names, which are taken off its list."""
    with intact(source, "npz archive"), zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        arrays, size = {}, 0
        dropped = [name.strip() for names in source.drop for name in names.split(",")]
        source.drop = tuple(name for name in dropped if f"{name}.npy" not in archive.namelist())
        for name in (x for x in archive.namelist() if x.removesuffix(".npy") not in dropped):
            with archive.open(name) as member:
                first = np.lib.format.read_magic(member) == (1, 0)
                header = (
                    np.lib.format.read_array_header_1_0
                    if first
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, kind = header(member)
            size += math.prod(shape) * max(4 * kind.itemsize, 32)
            require_memory(size, f"Reading {source.name}", "Keep fewer rows or columns.")
            with archive.open(name) as member:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member)
        return {name: array for name, array in arrays.items() if array.ndim}


def as_columns(source: Source, name: str, array: np.ndarray) -> list[tuple[str, Column]]:
    """A vector is a column. A matrix X gives X0, X1, …, and a record array its fields."""
    if array.dtype.names:
        return [x for field in array.dtype.names for x in as_columns(source, field, array[field])]
    if array.ndim == 2:
        return [x for at, row in enumerate(array.T) for x in as_columns(source, f"{name}{at}", row)]
    if array.ndim != 1 or array.dtype.kind not in "biufUSM":
        raise source.error(
            f"{name!r} is not a column or a matrix of real numbers or text: it is {array.dtype} of "
            f"shape {array.shape}. Leave it out with --drop."
        )
    if array.dtype.kind in "biuf":
        return [(name, array.astype(float))]
    values = array.astype("datetime64[us]") if array.dtype.kind == "M" else array
    return [(name, [*map(as_cell, values.tolist())])]


@contextmanager
def intact(source: Source, what: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on a damaged file these libraries raise errors of every kind
        raise source.error(f"it is not an intact {what} ({error}). Save it again.") from error
