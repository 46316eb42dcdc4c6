"""R's data frames and matrices, from RData and rds files. No R code is run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from proxmcmc._core.memory import require_memory
from proxmcmc.tables.binary import Column, Typed, intact
from proxmcmc.tables.cells import as_cell, as_text
from proxmcmc.tables.source import Source


class _Object(NamedTuple):
    """One of a class that matters. rdata's own data frames cannot hold a matrix as a column."""

    kind: str
    value: Any
    attributes: Mapping[str, Any]


def read_r(source: Source) -> Typed:
    import rdata

    def keeping(kind: str) -> Any:
        return lambda value, attributes: _Object(kind, value, attributes)

    kinds = ("data.frame", "factor", "Date", "POSIXct", "haven_labelled", "integer64")
    require_memory(30 * len(source.content), f"Reading {source.name}", "Save only the table.")
    with intact(source, "R data file, or holds objects that only R can read"):
        parsed = rdata.parser.parse_data(source.content, extension=f".{source.kind}")
        converter = rdata.conversion.SimpleConverter(
            {kind: keeping(kind) for kind in kinds}, default_encoding=source.encoding or "utf-8"
        )
        objects = {}
        for name, stored in _members(parsed.object, converter) if source.kind == "rda" else ():
            try:
                objects[name] = converter.convert(replace(parsed, object=stored))
            except Exception:  # a workspace also holds functions, and models that hold them
                source.say(f"Ignored {name!r}, which only R can read.")
        objects = objects if source.kind == "rda" else {"data": converter.convert(parsed)}
        tables = {str(name): x for name, x in _tables(source, objects)}
    return source.choose(tables, lambda table: [name for name, _ in table.columns], "data frame")


def _members(pairs: Any, converter: Any) -> Iterator[tuple[str, Any]]:
    while pairs.tag is not None:
        yield str(converter.convert(pairs.tag)), pairs.value[0]
        pairs = pairs.value[1]


def _tables(source: Source, objects: Mapping[str, Any]) -> Iterator[tuple[str, Typed]]:
    """The data frames; or, with none, matrices and vectors of one length, side by side."""
    frames = {n: x for n, x in objects.items() if getattr(x, "kind", None) == "data.frame"}
    for name, frame in frames.items():
        yield name, _table(source, frame.value, frame.attributes.get("row.names"))
    if frames:
        return
    if len(objects) == 1 and isinstance(inner := next(iter(objects.values())), dict):
        yield from _tables(source, inner)
        return
    arrays = {n: x for n, x in objects.items() if (np.shape(getattr(x, "value", x)) or [0])[0] > 1}
    if arrays:
        rows = _dimension_names(next(iter(arrays.values())), 0)
        yield "data", _table(source, arrays, rows)


def _table(source: Source, columns: Mapping[str, Any], rows: Any) -> Typed:
    table = Typed([])
    if rows is not None and np.asarray(rows).dtype.kind in "OU":
        table.columns.append(("", [*map(as_cell, np.asarray(rows).tolist())]))
    for name, value in columns.items():
        if isinstance(value, _Object) and value.kind != "data.frame":
            table.columns.append((str(name), _of_class(table, str(name), value)))
        elif not hasattr(value, "ndim") or value.ndim > 2:
            source.say(f"Ignored {str(name)!r}: it is a list or an array, and no column.")
        elif value.ndim == 1:
            table.columns.append((str(name), _column(value)))
        else:
            heads = _dimension_names(value, 1) or range(1, value.shape[1] + 1)
            prefix = f"{name}." * (len(columns) > 1 or isinstance(heads, range))
            values = value.values if hasattr(value, "dims") else value
            table.columns += [(f"{prefix}{x}", _column(values[:, j])) for j, x in enumerate(heads)]
    return table


def _dimension_names(value: Any, axis: int) -> list[Any] | None:
    named = hasattr(value, "dims") and value.dims[axis] in value.coords
    return value.coords[value.dims[axis]].values.tolist() if named else None


def _column(value: Any) -> Column:
    array = np.ma.asarray(value.values if hasattr(value, "dims") else value)
    if array.dtype.kind in "biuf":
        return np.ma.filled(array.astype(float), np.nan)
    return [*map(as_cell, array.tolist())]


def _of_class(table: Typed, name: str, column: _Object) -> Column:
    values, attributes = _column(column.value), column.attributes
    if not isinstance(values, np.ndarray):
        return values
    if column.kind == "factor":
        levels = [as_text(as_cell(level)) for level in np.asarray(attributes["levels"]).tolist()]
        table.categories[name] = levels
        return ["" if code != code else levels[int(code) - 1] for code in values]
    if column.kind == "integer64":  # whose bits R keeps in doubles
        whole = values.view(np.int64).tolist()
        return ["" if x == -(2**63) else as_cell(x) for x in whole]
    if column.kind == "haven_labelled":
        gaps, (low, high) = attributes.get("na_values", []), attributes.get("na_range", (1, 0))
        labels: Any = attributes.get("labels")
        if texts := _dimension_names(labels, 0):
            table.codes[name] = dict(zip(labels.values.tolist(), texts, strict=True))
        return np.where(np.isin(values, gaps) | (low <= values) & (values <= high), np.nan, values)
    micros = np.nan_to_num(values) * (86_400e6 if column.kind == "Date" else 1e6)
    dates = np.where(np.isnan(values), np.datetime64("NaT"), micros.astype("datetime64[us]"))
    return [*map(as_cell, dates.tolist())]
