"""Dask collections side by side, with their rows lined up.

A shuffle, as in a merge or a sort, leaves each partition's rows in an order of its own every time
it is run. So columns line up only if they come from one run of it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core.errors import InputError, warn
from proxmcmc.tables.alignment import paired

_SHUFFLES = ("shuffle", "join")  # in the names of tasks
_READERS = ("read", "from")
_ALIKE = "X and {} must be partitioned alike. Take both from one data frame."


def paired_blocks(X: Any, columns: Mapping[str, Any]) -> list[Any]:
    """Delayed arrays that hold some rows of X, and then of the `columns`."""
    import dask
    import dask.array

    frames, shuffled = hasattr(X, "columns"), False
    for name, column in columns.items():
        lazy = dask.is_dask_collection(column)
        if not lazy or frames != hasattr(column, "divisions") or column.ndim != 1:
            raise InputError(
                f"With a Dask array, {name} must be one too; with a data frame, a Dask series."
            )
        if frames and X.npartitions != column.npartitions:
            raise InputError(_ALIKE.format(name))
        if not frames and abs(X.shape[0] - column.shape[0]) > 0:  # NaN if either is unknown
            raise InputError(
                f"X and {name} have different lengths: {X.shape[0]} and {column.shape[0]} rows."
            )
        shuffled |= _share_a_shuffle(X, name, column)
    if not frames:
        beside = [X, *(column[:, None] for column in columns.values())]
        both = dask.array.concatenate(beside, axis=1, allow_unknown_chunksizes=True)
        return list(both.rechunk({1: -1}).to_delayed().ravel())
    if shuffled:  # optimising would give each its own shuffle, of only its own columns
        parts = [each.to_delayed(optimize_graph=False) for each in (X, *columns.values())]
        return [dask.delayed(_beside)(*each, names=[*columns]) for each in zip(*parts, strict=True)]
    template = pd.DataFrame(np.zeros((0, X.shape[1] + len(columns))))
    options = {"names": [*columns], "meta": template, "align_dataframes": False}
    return list(X.map_partitions(_beside, *columns.values(), **options).to_delayed())


def _share_a_shuffle(X: Any, name: str, column: Any) -> bool:
    """Warns if their rows may have gone separate ways."""
    mine, theirs = set(X.__dask_graph__()), set(column.__dask_graph__())
    placed = X.known_divisions if hasattr(X, "columns") else not np.isnan(X.shape[0])
    # Once they are persisted, all that shows is that they have no source, and nothing in common.
    untraceable = not (placed or mine & theirs or _any_named(mine | theirs, _READERS))
    if untraceable or _any_named(mine ^ theirs, _SHUFFLES):
        warn(
            f"X and {name} were computed apart. After a merge, a sort or another shuffle, that "
            "puts their rows in different orders, which cannot be detected and makes the fit "
            "wrong. Take both straight from one data frame, as table[columns] and table['y'], "
            "with no .values; and to persist, persist that table first."
        )
    return _any_named(mine & theirs, _SHUFFLES)


def _any_named(keys: set[Any], words: tuple[str, ...]) -> bool:
    names = {str(key[0] if isinstance(key, tuple) else key) for key in keys}
    # A shuffle on disk names these anew whenever its graph is asked for.
    names = {name for name in names if not name.startswith("shuffle-partition")}
    return any(word in name for name in names for word in words)


def _beside(X: pd.DataFrame, *columns: pd.Series, names: list[str]) -> pd.DataFrame:
    """By label where a partition has the same ones in another order, and otherwise by position."""
    parts = [X]
    for name, column in zip(names, columns, strict=True):
        if len(X) != len(column):
            raise InputError(_ALIKE.format(name))
        parts.append(paired(X, False, **{name: column})[1])
    return pd.DataFrame(np.column_stack([x.to_numpy(float, na_value=np.nan) for x in parts]))
