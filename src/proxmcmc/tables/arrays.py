"""Checks of arrays and data frames, with errors that name the column and the row."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError

DATES = ("datetime64", "datetime", "date", "period")
_TIMES = (*DATES, "time", "timedelta", "timedelta64")
_REMEDY = "Remove those rows or fill in the values."
WITH_IMPUTE = "Fit with impute=True, which keeps such rows, or remove them."


def column_names(table: Any, count: int, letter: str) -> list[str]:
    """A data frame's own names, or `count` of the form x0, x1, …"""
    if not hasattr(table, "columns"):
        return [f"{letter}{index}" for index in range(count)]
    names = [str(name) for name in table.columns]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{letter.upper()} has several columns named {listing(repeated)}.")
    return names


def row_labels(table: Any) -> list[str] | None:
    """A data frame's index if it is distinct, or else its rows' numbers; None for an array."""
    if not hasattr(table, "columns"):
        return None
    rows = [str(row) for row in getattr(table, "index", ())]
    return rows if len(set(rows)) == len(table) else [*map(str, range(len(table)))]


def refuse_non_finite(
    name: str,
    table: Any,
    columns: Sequence[str] | None,
    allow_nan: bool = False,
    remedy: str = _REMEDY,
) -> None:
    sparse = not isinstance(table, np.ndarray)
    values = table.data if sparse else table
    bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
    if bad.any():
        row, column = (x[bad][0] for x in table.tocoo().coords) if sparse else np.argwhere(bad)[0]
        kind = "NaN" if np.isnan(table[row, column]) else "an infinite value"
        remedy = remedy if kind == "NaN" else _REMEDY
        where = f"column {columns[column]!r}, " if columns else ""
        others = f", and {bad.sum() - 1} more that are not finite" if bad.sum() > 1 else ""
        raise InputError(
            f"{name} contains {kind} in {where}row {row} (counting from 0){others}. {remedy}"
        )


def refuse_dates(name: Any, column: pd.Series) -> None:
    if column.dtype.kind in "mM" or pd.api.types.infer_dtype(column) in _TIMES:
        raise InputError(f"Column {name!r} holds dates or times. Turn them into numbers first.")


def require_rows(count: int) -> None:
    if count < 2:
        raise InputError(f"A fit needs at least 2 rows, but there is {count} sample(s).")


def as_classes(
    labels: np.ndarray, binary: bool, order: Sequence[Any] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The classes, sorted or in their `order`, and each label's place among them."""
    classes, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if len(classes) == 1:
        raise InputError(f"y has only one class, {listing(classes)}, but two are needed.")
    if len(classes) > 2:
        if classes.dtype.kind == "f" and (classes % 1).any():
            raise InputError(f"y is continuous, with values {listing(classes)}, and not classes.")
        if binary:
            seen = ", ".join(
                f"{str(x)!r} ({n:,})" for x, n in zip(classes[:8], counts, strict=False)
            )
            raise InputError(
                f"Only binary classification is supported. y is multiclass, with the rows {seen}. "
                "Keep two classes; or take PenalizedClassifier, or the lasso command."
            )
        if len(classes) > max(len(labels) / 2, 10):
            raise InputError(
                f"y has {len(classes):,} classes in {len(labels):,} rows, so it looks like a "
                "measurement or an identifier. Take a regressor, or merge classes."
            )
    if order is not None:
        places = np.argsort([list(order).index(label) for label in classes])
        classes, codes = classes[places], np.argsort(places)[codes]
    return classes, codes.astype(float)


def checked_offset(offset: Any, rows: int) -> np.ndarray:
    shift = checks.finite_array("offset", 0.0 if offset is None else offset)
    if shift.shape not in ((), (rows,)):
        raise InputError(f"X has {rows} rows, but offset has shape {shift.shape}.")
    return np.full(rows, shift)


def checked_matrices(X: Any, Z: Any) -> tuple[np.ndarray, np.ndarray]:
    matrices = checks.finite_array("X", X)
    if matrices.ndim != 3 or not matrices.size:
        raise InputError(f"X must hold one matrix for each row, (n, q, r), not {matrices.shape}.")
    others = np.zeros((len(matrices), 0)) if Z is None else checks.finite_array("Z", Z)
    if others.ndim not in (1, 2) or len(others) != len(matrices):
        raise InputError(f"X has {len(matrices)} rows, but Z has shape {others.shape}.")
    return matrices, others[:, None] if others.ndim == 1 else others


def checked_places(X: Any) -> np.ndarray:
    """Floats, or dates to the microsecond in UTC. A period stands for its start."""
    x = np.asarray(X)
    if x.dtype.kind == "m":
        raise InputError("x holds durations. Turn them into numbers first, such as days.")
    if (kind := pd.api.types.infer_dtype(x.ravel())) in DATES:
        starts = pd.PeriodIndex(x.ravel()).to_timestamp() if kind == "period" else x.ravel()
        dates = pd.to_datetime(starts, utc=True).tz_localize(None)
        if dates.hasnans:
            raise InputError(f"x lacks a date in row {dates.isna().argmax()} (counting from 0).")
        x = dates.to_numpy("datetime64[us]").reshape(x.shape)
    else:
        x = checks.finite_array("x", X)
    if x.shape[1:] not in ((), (1,)) or not x.ndim or not x.size:
        raise InputError(f"x must be a vector or one column, but its shape is {x.shape}.")
    return x.ravel()
