"""Parquet files, with the row index and the categories that pandas or polars declared in them."""

import re
from typing import Any

import numpy as np

from proxmcmc._core.memory import require_memory
from proxmcmc.tables.binary import Column, Typed, intact
from proxmcmc.tables.cells import as_cell, as_text, tidy
from proxmcmc.tables.source import Source

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


def read_parquet(source: Source) -> Typed:
    import pyarrow as pa
    from pyarrow import parquet

    with intact(source, "Parquet file"):
        file = parquet.ParquetFile(pa.BufferReader(source.content))
        schema, rows = file.schema_arrow, file.metadata.num_rows
        size = rows * sum(32 if _is_numeric(x.type) else 120 for x in schema)
        require_memory(size, f"Reading {source.name}", "Use fewer rows, or Dask from Python.")
        pandas = schema.pandas_metadata or {}
        described = {x.get("field_name"): x for x in pandas.get("columns", ())}
        columns, categories = [], {}
        for field, values in zip(schema, file.read().columns, strict=True):
            facts = described.get(field.name, {})
            columns.append((field.name, _cells(values, facts)))
            if declared := _categories(field, values, facts):
                categories[tidy(field.name)] = [*dict.fromkeys(map(_label, declared))]
        index, others = _index(pandas.get("index_columns", []), columns, rows)
        return Typed(index + others, len(index), categories)


def _is_numeric(kind: Any) -> bool:
    import pyarrow as pa

    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))


def _label(value: Any) -> str:
    return as_text(as_cell(value))


def _cells(values: Any, facts: dict[str, Any]) -> Column:
    if str(facts.get("numpy_type")).startswith("period["):  # stored as a count from 1970
        import pandas as pd

        periods = pd.api.types.pandas_dtype(facts["numpy_type"])
        starts = (pd.Period(ordinal=x, freq=periods.freq) for x in _stored(values))
        return ["" if x is pd.NaT else as_cell(x.start_time) for x in starts]
    if _is_numeric(values.type):
        numbers = values.to_numpy().astype(float)
        # Larger whole numbers are ids, which floats would make equal.
        if "int" not in str(values.type) or not np.any(np.abs(numbers) >= 2**53):
            return numbers
    return [*map(as_cell, values.to_pylist())]


def _stored(values: Any) -> list[int | None]:
    """The type is an extension if pandas has registered it, and plain integers if not."""
    return [x for chunk in values.chunks for x in getattr(chunk, "storage", chunk).to_pylist()]


def _categories(field: Any, values: Any, facts: dict[str, Any]) -> list[Any]:
    import pyarrow as pa

    if pa.types.is_dictionary(values.type):
        declared = list(values.combine_chunks().dictionary.to_pylist())
        # polars sorts a Categorical, unlike an Enum, but stores it in the order of the rows.
        unordered = any(key.startswith(b"_PL_CATEGORICAL") for key in field.metadata or ())
        return sorted(declared, key=_label) if unordered else declared
    if facts.get("pandas_type") == "categorical":  # only categories of text keep their order
        return sorted(values.drop_null().unique().to_pylist())
    return []


def _index(
    declared: list[Any], columns: list[tuple[str, Column]], rows: int
) -> tuple[list[tuple[str, Column]], list[tuple[str, Column]]]:
    """The index's levels, and the other columns. A file that another program has written again may
    have lost pandas' declaration, or have kept one that no longer holds."""
    stored = dict(columns)
    names = [x for x in declared if isinstance(x, str) and x in stored]
    names += [x for x in stored if _UNNAMED_INDEX.fullmatch(x) and x not in names]
    index: list[tuple[str, Column]] = []
    for level, name in enumerate(names):
        default = f"level_{level}" if len(names) > 1 else ""
        while default and default in stored:
            default += "_"
        index.append((default if _UNNAMED_INDEX.fullmatch(name) else name, stored[name]))
    for counted in (x for x in declared if isinstance(x, dict) and not index):  # a RangeIndex
        numbers = range(counted["start"], counted["stop"], counted["step"])
        name = "" if counted["name"] is None or counted["name"] in stored else str(counted["name"])
        if len(numbers) == rows and (name or numbers != range(rows)):
            index.append((name, np.array(numbers, float)))
    return index, [column for column in columns if column[0] not in names]
