"""Condensing a Dask array or data frame, in one pass."""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc.tables.condensing import Moments, condense, merged

Transform = Callable[[np.ndarray], np.ndarray]


def is_lazy(data: Any) -> bool:
    dask = sys.modules.get("dask")
    return dask is not None and bool(dask.is_dask_collection(data))


def stand_in(X: Any) -> Any:
    """A small table with the columns of a Dask array or data frame."""
    if X.ndim != 2 or np.isnan(X.shape[1]):
        raise InputError("X must be a Dask array with a known number of columns, or a data frame.")
    if not hasattr(X, "columns"):
        return np.ones((2, X.shape[1]))
    if text := [name for name, kind in X.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]:
        raise InputError(
            f"A Dask data frame must hold numbers, but these columns do not: {listing(text)}. "
            "Encode them first, with categorize() and dask.dataframe.get_dummies()."
        )
    return pd.DataFrame(np.ones((2, X.shape[1])), columns=X.columns)


def condense_lazily(X: Any, y: Any, names: Sequence[str], transform: Transform) -> Moments:
    """In one pass, on Dask's current scheduler."""
    import dask

    if not is_lazy(y) or hasattr(X, "columns") != hasattr(y, "divisions") or y.ndim != 1:
        raise InputError("With a Dask array, y must be one too; with a data frame, a Dask series.")
    if hasattr(X, "columns"):
        if X.npartitions != y.npartitions:
            raise InputError("X and y must be partitioned alike. Take both from one data frame.")
        template = pd.DataFrame(np.zeros((0, len(names) + 1)))
        blocks = X.map_partitions(_beside, y, meta=template, align_dataframes=False).to_delayed()
    else:
        import dask.array

        if X.shape[0] != y.shape[0] and not np.isnan(X.shape[0] + y.shape[0]):
            raise InputError(f"X and y have different lengths: {X.shape[0]} and {len(y)} rows.")
        both = dask.array.concatenate([X, y[:, None]], axis=1, allow_unknown_chunksizes=True)
        blocks = both.rechunk({1: -1}).to_delayed().ravel()
    parts = [dask.delayed(_of_block)(block, (*names, "y"), transform) for block in blocks]
    while len(parts) > 1:
        parts = [dask.delayed(_of_parts)(parts[i : i + 8]) for i in range(0, len(parts), 8)]
    found = parts[0].compute()
    if not found or found[0].rows < 2:
        raise InputError("X needs at least 2 rows.")
    return Moments(*found[0])


def _beside(X: pd.DataFrame, y: pd.Series) -> pd.DataFrame:
    """By position, as in memory, and not by index."""
    if len(X) != len(y):
        raise InputError("X and y must be partitioned alike. Take both from one data frame.")
    return pd.DataFrame(np.column_stack([x.to_numpy(float, na_value=np.nan) for x in (X, y)]))


def _of_block(block: Any, names: Sequence[str], transform: Transform) -> list[Moments]:
    table = np.asarray(block, float)
    if (bad := ~np.isfinite(table).all(axis=0)).any():
        raise InputError(
            f"There are missing or infinite values in {listing(np.array(names)[bad])}. Remove "
            "those rows or fill in the values."
        )
    return [condense(transform(table[:, :-1]), table[:, -1])] if len(table) else []


def _of_parts(parts: Iterable[list[Moments]]) -> list[Moments]:
    found = [moments for part in parts for moments in part]
    return [reduce(merged, found)] if found else []
