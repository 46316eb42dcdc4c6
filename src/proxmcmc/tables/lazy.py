"""Condensing a Dask array or data frame, in one pass."""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from proxmcmc._core.checks import finite_number, listing, unmasked
from proxmcmc._core.errors import InputError
from proxmcmc.tables.condensing import Moments, Sample, condense, merged, sample_of
from proxmcmc.tables.partitions import paired_blocks

T = TypeVar("T")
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


def condense_lazily(
    X: Any, y: Any, offset: Any, weights: Any, names: Sequence[str], transform: Transform
) -> tuple[Moments, Sample]:
    """Of X beside y less the offset, in one pass, on Dask's current scheduler."""
    columns = {"y": y} | ({"offset": offset} if is_lazy(offset) else {})
    columns |= {} if weights is None else {"sample_weight": weights}
    if not is_lazy(offset) and np.ndim(offset):
        raise InputError("With Dask, the offset must be a Dask collection like y, or one number.")
    shift = 0.0 if is_lazy(offset) or offset is None else finite_number("offset", offset)

    def condensed(table: np.ndarray) -> list[tuple[Moments, Sample]]:
        counts = None
        if weights is not None:
            if table[:, -1].min() < 0:
                raise InputError(f"sample_weight is negative in some row: {table[:, -1].min():g}.")
            table = table[table[:, -1] > 0]
            table, counts = table[:, :-1], table[:, -1]
        if not len(table):
            return []
        rows = transform(table[:, : len(names)])
        response, added = table[:, len(names)], table[:, len(names) + 1 :].sum(axis=1) + shift
        return [
            (condense(rows, response - added, counts), sample_of(rows, added, response, counts))
        ]

    def combined(a: tuple[Moments, Sample], b: tuple[Moments, Sample]) -> tuple[Moments, Sample]:
        return merged(a[0], b[0]), a[1].merged(b[1])

    moments, sample = _reduced(paired_blocks(X, columns), (*names, *columns), condensed, combined)
    if moments.rows < 2:
        raise InputError("X needs at least 2 rows.")
    return moments, sample


def reduced(
    X: Any, names: Sequence[str], of_block: Callable[[np.ndarray], T], merge: Callable[[T, T], T]
) -> T:
    return _reduced(paired_blocks(X, {}), names, lambda block: [of_block(block)], merge)


def _reduced(
    blocks: Iterable[Any],
    names: Sequence[str],
    of_block: Callable[[np.ndarray], list[T]],
    merge: Callable[[T, T], T],
) -> T:
    import dask

    parts = [dask.delayed(_of_block)(block, names, of_block) for block in blocks]
    while len(parts) > 1:
        parts = [dask.delayed(_of_parts)(parts[i : i + 8], merge) for i in range(0, len(parts), 8)]
    if not (found := parts[0].compute()):
        raise InputError("X needs at least 2 rows.")
    return cast(T, found[0])


def _of_block(
    block: Any, names: Sequence[str], of_block: Callable[[np.ndarray], list[T]]
) -> list[T]:
    table = np.asarray(unmasked(block), float)
    if (bad := ~np.isfinite(table).all(axis=0)).any():
        raise InputError(
            f"There are missing or infinite values in {listing(np.array(names)[bad])}. Remove "
            "those rows or fill in the values."
        )
    return of_block(table) if len(table) else []


def _of_parts(parts: Iterable[list[T]], merge: Callable[[T, T], T]) -> list[T]:
    found = [each for part in parts for each in part]
    return [reduce(merge, found)] if found else []
