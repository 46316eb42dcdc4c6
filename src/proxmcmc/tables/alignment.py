"""Pairing rows, and columns, by their labels.

pandas gives 0, 1, 2, … to whatever has no labels, so those may or may not be meant as labels.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError, warn
from proxmcmc.tables.arrays import DATES
from proxmcmc.tables.containers import plain

_CLEARLY = 12.0  # on the scale of χ²₁


def paired(X: Any, keep_sparse: bool = False, **beside: Any) -> list[Any]:
    """X and what goes `beside` its rows, all `plain`, and in the order of those rows."""
    X, beside = (
        plain("X", X, keep_sparse),
        {name: plain(name, data) for name, data in beside.items()},
    )
    labelled = {name: index for name, data in beside.items() if (index := _index(data)) is not None}
    if (rows := _index(X)) is None:
        _require_one_order(labelled)
        return [X, *beside.values()]
    for name, index in labelled.items():
        if (order := _order(X, rows, name, beside[name], index)) is not None:
            data = beside[name]
            beside[name] = data.iloc[order] if hasattr(data, "iloc") else data[order]
    return [X, *beside.values()]


def in_order(X: Any, columns: Sequence[str]) -> Any:
    """New rows, with the fit's `columns` in order. scikit-learn only looks at names that are
    text."""
    if not isinstance(X, pd.DataFrame) or X.shape[1] != len(columns):
        return X
    given, wanted = pd.Index([*map(str, X.columns)]), pd.Index(columns)
    if given.equals(wanted):
        return X
    if given.sort_values().equals(wanted.sort_values()):
        if is_default(X.columns):
            warn(
                f"The fit had the columns {listing(wanted)}, and those of X are matched to them by "
                "name. If 0, 1, 2, … are only positions, give X.to_numpy()."
            )
        return X.iloc[:, given.get_indexer(wanted)]
    unnamed = [[f"{prefix}{at}" for at in range(len(wanted))] for prefix in ("", "x")]
    if is_default(X.columns) or list(wanted) in unnamed:
        return X
    raise InputError(
        f"X has the columns {listing(given.difference(wanted))}, but the fit had "
        f"{listing(wanted.difference(given))}. Rename them, or give X.to_numpy() to go by position."
    )


def rows_like_columns(square: Any) -> Any:
    """A covariance matrix whose rows have the columns' labels, with the rows in their order."""
    if not isinstance(square, pd.DataFrame) or is_default(square.index):
        return square
    rows, columns = square.index.map(str), square.columns.map(str)
    same = rows.is_unique and rows.sort_values().equals(columns.sort_values())
    return square.iloc[rows.get_indexer(columns)] if same else square


def has_numbered_columns(table: Any) -> bool:
    return any(isinstance(name, int | np.integer) for name in getattr(table, "columns", ()))


def is_default(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def _index(data: Any) -> pd.Index | None:
    if isinstance(data, pd.Series | pd.DataFrame):
        return data.index
    is_xarray = type(data).__module__.startswith("xarray") and data.ndim
    return data.indexes.get(data.dims[0]) if is_xarray else None


def _order(X: Any, rows: pd.Index, name: str, data: Any, index: pd.Index) -> np.ndarray | None:
    """Where the rows of X are in `data`; None to go by position."""
    if len(rows) != len(index) or (rows.dtype == index.dtype and rows.equals(index)):
        return None
    here, there = _codes(rows, index)
    if np.array_equal(here, there):
        return None
    default = is_default(rows) or is_default(index)
    by_position = f"To go by position, give {name}.to_numpy(); to go by label, {name}.loc[X.index]."
    if not np.array_equal(np.sort(here), np.sort(there)):
        if not default:
            at = int(np.argmax(here != there))
            warn(
                f"X and {name} are paired by position, though their indexes differ: row {at} is "
                f"{str(rows[at])!r} in X and {str(index[at])!r} in {name}. {by_position}"
            )
        return None
    shuffled = f"X and {name} have the same index in different orders"
    if not rows.is_unique:
        raise InputError(
            f"{shuffled}, and it repeats labels, so their rows cannot be matched. Take both from "
            f"one data frame, or give {name}.to_numpy() to go by position."
        )
    order = np.argsort(there)[here]
    if not default:
        return order
    if _agree_better(X, data, order):
        raise InputError(f"{shuffled}, and their values agree better by label. {by_position}")
    warn(f"{shuffled}. One is 0, 1, 2, …, so they are paired by position. {by_position}")
    return None


def _codes(first: pd.Index, second: pd.Index) -> list[np.ndarray]:
    """Numbers that are equal where the labels are. The number 7 is the same label as "7", and a
    date is the same however it is held."""
    if first.nlevels > 1 and None not in first.names and set(first.names) == set(second.names):
        second = second.reorder_levels(first.names)
    zoned = all(getattr(index, "tz", None) for index in (first, second))
    if zoned:
        second = second.tz_convert(first.tz)
    elif first.dtype != second.dtype and {first.inferred_type, second.inferred_type} & set(DATES):
        with suppress(TypeError, ValueError):
            first, second = _as_dates(first), _as_dates(second)
    kinds = {index.dtype.kind for index in (first, second)}
    if len(kinds) > 1 and not kinds <= set("iuf"):
        first, second = first.to_flat_index().map(str), second.to_flat_index().map(str)
    both = first.to_flat_index().append(second.to_flat_index())
    return np.split(both.factorize(use_na_sentinel=False)[0], [len(first)])


def _as_dates(index: pd.Index) -> pd.Index:
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return pd.to_datetime(dates, format="ISO8601").tz_localize(None)


def _agree_better(X: Any, data: Any, order: np.ndarray) -> bool:
    """Whether `data` is clearly more correlated with some column of X in this order than as it
    is."""
    table, values = _standardised(X), _standardised(data)
    given, by_label = (np.max((x.T @ table) ** 2, initial=0) for x in (values, values[order]))
    return bool(by_label - given > _CLEARLY * len(order))


def _standardised(data: Any) -> np.ndarray:
    frame = pd.DataFrame(
        data if hasattr(data, "iloc") else np.reshape(data.values, (len(data), -1))
    )
    numeric = np.array([kind.kind in "biuf" for kind in frame.dtypes], bool)
    others = [x.factorize(sort=x.dtype.kind in "mM")[0] for _, x in frame.loc[:, ~numeric].items()]
    table = np.column_stack([frame.loc[:, numeric].to_numpy(float, na_value=0), *others])
    with np.errstate(all="ignore"):
        return np.nan_to_num((table - table.mean(axis=0)) / table.std(axis=0), posinf=0, neginf=0)


def _require_one_order(labelled: dict[str, pd.Index]) -> None:
    """With no labels on X, it is unknown which of two orders is its own."""
    named = [(name, index) for name, index in labelled.items() if not is_default(index)]
    for name, index in named[1:]:
        here, there = _codes(named[0][1], index)
        if not np.array_equal(here, there) and np.array_equal(np.sort(here), np.sort(there)):
            raise InputError(
                f"{named[0][0]} and {name} have the same index in different orders, and X has none "
                "to say which is right. Give X as a data frame, or put them in its order."
            )
