"""Text columns, as indicators."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.tables.arrays import column_names, refuse_non_finite
from proxmcmc.tables.meaning import as_label, looks_like_ids

Levels = dict[str, list[Any]]


@dataclass(frozen=True)
class Encoding:
    """How a table becomes numbers. A text or categorical column gets an indicator for each level
    but its first, which is the baseline.

    Attributes
    ----------
    names, sources : list of str
        For each resulting column, its name and that of the table's column it comes from.
    levels : dict
        Of each column that is encoded.
    """

    names: list[str]
    sources: list[str]
    levels: Levels

    @property
    def columns(self) -> list[str]:
        """The table's own."""
        return list(dict.fromkeys(self.sources))

    def named(self, chosen: Any) -> np.ndarray:
        """Which resulting columns come from the `chosen` names or positions of the table's."""
        known, names = self.columns, []
        several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
        for item in chosen if several else [] if chosen is None else [chosen]:
            by_place = isinstance(item, int | np.integer) and not isinstance(item, bool)
            name = known[item] if by_place and -len(known) <= item < len(known) else item
            if name not in known:
                raise InputError(unknown_name("column", item, known))
            names.append(name)
        return np.isin(self.sources, names)


class Encoded(NamedTuple):
    """A table in float64; or a Dask collection of numbers, which is checked as it is read."""

    values: Any
    encoding: Encoding


def find_levels(X: Any) -> Levels:
    if isinstance(X, pd.DataFrame):
        column_names(X, 0, "x")
        X = X.select_dtypes(exclude=[np.float64])  # or thousands of columns would take seconds
    found = {name: _levels(name, column) for name, column in _columns(X).items()}
    return {name: [*map(as_label, levels)] for name, levels in found.items() if levels is not None}


def encode(X: Any, levels: Levels | None = None) -> Encoded:
    """With the `levels` of an earlier table, or else its own."""
    levels = find_levels(X) if levels is None else levels
    if not levels:
        values = np.ascontiguousarray(X, float)
        names = sources = column_names(X, values.shape[1], "x")
    elif not hasattr(X, "columns"):
        raise InputError(f"X must be a data frame, with text in {listing(levels)}.")
    else:
        parts = {name: _numbers(name, x, levels.get(name)) for name, x in _columns(X).items()}
        sources = [source for source, part in parts.items() for _ in part]
        names = [name for part in parts.values() for name in part]
        values = np.column_stack([x for part in parts.values() for x in part.values()])
    refuse_non_finite("X", values, sources)
    return Encoded(values, Encoding(names, sources, levels))


def _numbers(name: str, column: pd.Series, levels: list[Any] | None) -> dict[str, np.ndarray]:
    if levels is None:
        try:
            return {name: column.to_numpy(dtype=float, na_value=np.nan)}
        except (TypeError, ValueError) as error:
            raise InputError(f"Column {name!r} must hold numbers: {error}.") from None
    (codes, found), known = pd.factorize(column), {level: at for at, level in enumerate(levels)}
    if unseen := [label for label in found if as_label(label) not in known]:
        raise InputError(
            f"Column {name!r} holds {unseen[0]!r}, which the fit did not see. "
            f"Its levels are {listing(levels)}."
        )
    places = np.array([*(known[as_label(label)] for label in found), -1])[codes]
    return {
        f"{name}[{level}]": np.where(places < 0, np.nan, places == known[level])
        for level in levels[1:] or levels
    }


def _columns(X: Any) -> dict[str, pd.Series]:
    if not hasattr(X, "columns"):
        return {}
    names = column_names(X, 0, "x")
    if isinstance(X, pd.DataFrame):
        return {name: X.iloc[:, index] for index, name in enumerate(names)}
    return {name: pd.Series(np.asarray(X[name])) for name in names}


def _levels(name: str, column: pd.Series) -> list[Any] | None:
    """None for a column of numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(column.cat.remove_unused_categories().cat.categories)
    if column.dtype.kind in "mM":
        raise InputError(f"Column {name!r} holds dates or times. Turn them into numbers first.")
    if column.dtype.kind in "biufc":
        return None
    present = column.dropna()
    numeric = pd.to_numeric(present, errors="coerce").notna()
    if numeric.all():
        return None
    if numeric.any():
        raise InputError(
            f"Column {name!r} mixes numbers with text such as {present[~numeric].iloc[0]!r}. "
            "Correct it, or make it a categorical column if its values are labels."
        )
    levels = sorted(present.unique(), key=str)
    if looks_like_ids(len(levels), len(column)):
        raise InputError(
            f"Column {name!r} has {len(levels)} different texts in {len(column)} rows, so it looks "
            "like an identifier. Drop it, or make it a categorical column."
        )
    return levels
