"""Weights of rows. A weight of 2 is a row seen twice."""

from typing import Any

import numpy as np
import scipy

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError, warn

_SIDES: Any = ("left", "right")


def checked_weights(weights: Any, rows: int, name: str = "sample_weight") -> np.ndarray | None:
    """None if all are 1."""
    if weights is None:
        return None
    found = checks.finite_array(name, weights)
    if found.shape not in ((), (rows,)):
        raise InputError(f"X has {rows} rows, but {name} has shape {found.shape}.")
    found = np.full(rows, found)
    if (found < 0).any():
        raise InputError(f"{name} is negative in row {found.argmin()}: {found.min():g}.")
    require_total(total := float(found.sum()), name)
    if not are_whole(found):
        warn(
            f"The weights in {name} are not whole numbers. Each counts how often its row was seen, "
            f"so the intervals are those of {total:,.4g} independent rows. Survey weights, and "
            "weights that balance classes or treatments, are something else: for them the "
            "estimates hold, but the intervals do not."
        )
    return None if np.all(found == 1) else found


def require_total(total: float, name: str) -> None:
    if not total:
        raise InputError(f"Every weight in {name} is zero, so no row is left.")
    if total < 2:
        raise InputError(
            f"The weights in {name} sum to {total:.3g}. Each counts how often its row was seen, so "
            "that is fewer than 2 rows. Scale them to sum to the number of observations."
        )


def are_whole(weights: np.ndarray) -> bool:
    return bool(np.allclose(weights, np.round(weights), rtol=0, atol=1e-9))


def without_zeros(weights: np.ndarray | None, *tables: Any) -> list[Any]:
    """The weights and the `tables`, less the rows of weight zero. A table of another length is left
    for its own check."""
    if weights is None or weights.all():
        return [weights, *tables]
    kept = np.flatnonzero(weights)

    def rows_of(table: Any) -> Any:
        if table is None or np.isscalar(table) or count_rows(table) != len(weights):
            return table
        if hasattr(table, "iloc"):
            return table.iloc[kept]
        return (table if hasattr(table, "dtype") else np.asarray(table))[kept]

    return [None if np.all(weights[kept] == 1) else weights[kept], *map(rows_of, tables)]


def count_rows(table: Any) -> int:
    if scipy.sparse.issparse(table) or hasattr(table, "iloc"):
        return int(table.shape[0])
    return len(table) if isinstance(table, list | tuple) else len(np.atleast_1d(np.asarray(table)))


def repeats(weights: np.ndarray, most: float) -> np.ndarray:
    """Each row's place, as often as its weight says; or, in proportion, `most` places in all."""
    count = round(min(weights.sum(), most))
    return np.searchsorted(weights.cumsum(), (np.arange(count) + 0.5) * weights.sum() / count)


def median(values: np.ndarray, weights: np.ndarray | None) -> float:
    if weights is None:
        return float(np.median(values))
    order = np.argsort(values)
    ends = [np.searchsorted(weights[order].cumsum(), weights.sum() / 2, x) for x in _SIDES]
    return float(values[order[ends]].mean())
