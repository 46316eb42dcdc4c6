"""Text columns, as indicators."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError, warn
from proxmcmc.tables.arrays import WITH_IMPUTE, column_names, refuse_dates, refuse_non_finite
from proxmcmc.tables.meaning import as_label, looks_like_ids

Levels = dict[str, list[Any]]

MISSING = "(missing)"  # the level of the gaps, in a column of labels that most rows lack


@dataclass(frozen=True)
class Encoding:
    """How a table becomes numbers. A text or categorical column gets an indicator for each level
    but its first, which is the baseline.

    Attributes
    ----------
    names, sources : list of str
        For each resulting column, its name and that of the table's column it comes from.
    levels, counts : dict
        Of each column that is encoded, and how many rows have each.
    absent : dict
        The categories that a column declares, and no row has.
    """

    names: list[str]
    sources: list[str]
    levels: Levels
    counts: dict[str, list[int]] = field(default_factory=dict)
    absent: Levels = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """The table's own."""
        return list(dict.fromkeys(self.sources))

    def indicators(self, column: str) -> slice:
        first = self.sources.index(column)
        return slice(first, first + max(len(self.levels[column]) - 1, 1))

    def named(self, chosen: Any, numbered: bool = False) -> np.ndarray:
        """Which resulting columns come from the `chosen` names or positions of the table's. If
        that is `numbered`, a whole number may be either."""
        several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
        items = chosen if several else [] if chosen is None else [chosen]
        known = self.columns
        return np.isin(self.sources, [_column(item, known, numbered) for item in items])

    def position(self, item: Any, numbered: bool) -> int:
        """Of one name or position, among the table's columns."""
        known = self.columns
        return known.index(_column(item, known, numbered))


def _column(item: Any, known: list[str], numbered: bool) -> str:
    name, whole = str(item), isinstance(item, int | np.integer) and not isinstance(item, bool)
    if whole and -len(known) <= item < len(known):
        if numbered and name in known and name != known[item]:
            raise InputError(
                f"{name} is both a column's name and the position of the column {known[item]}. "
                f"Write the name that you mean as text: {name!r} or {known[item]!r}."
            )
        return known[item]
    if name not in known:
        raise InputError(unknown_name("column", item, known))
    return name


class Encoded(NamedTuple):
    """A table in float64, dense or sparse; or a Dask collection of numbers, which is checked as it
    is read.

    Attributes
    ----------
    chosen : tuple of str
        The columns whose baseline the user has named, or whose levels are ordered.
    numbered : bool
        Some of the table's columns have whole numbers as names.
    """

    values: Any
    encoding: Encoding
    chosen: tuple[str, ...] = ()
    numbered: bool = False


def find_levels(X: Any) -> Levels:
    if not isinstance(X, pd.DataFrame):
        return {}
    column_names(X, 0, "x")
    X = X.select_dtypes(exclude=[np.float64])  # or thousands of columns would take seconds
    found = {name: _levels(name, column) for name, column in _columns(X).items()}
    return {name: [*map(as_label, levels)] for name, levels in found.items() if levels is not None}


def encode(X: Any, baseline: Any = None, gaps: bool = False) -> Encoded:
    """The table of a fit. `baseline` maps columns to the levels that are to come first. With
    `gaps`, all entries of a missing value are NaN."""
    levels = find_levels(X)
    levels = with_baselines(_with_missing(X, levels) if gaps else levels, baseline)
    values, encoding = _encoded(X, levels, {}, gaps)
    counts, absent, chosen = {}, {}, [*map(str, baseline or ())]
    for name, column in (_columns(X) if levels else {}).items():
        if name in levels:
            block = values[:, encoding.indicators(name)]
            block = block[~np.isnan(block[:, 0])]
            others = block.sum(axis=0).astype(int).tolist()
            counts[name] = [len(block) - sum(others), *others][-len(levels[name]) :]
            declared = map(as_label, getattr(column.dtype, "categories", ()))
            if unused := sorted(set(declared) - set(levels[name]), key=str):
                absent[name] = unused
            chosen += [name] * bool(getattr(column.dtype, "ordered", False))
    return Encoded(values, replace(encoding, counts=counts, absent=absent), tuple(chosen))


def _with_missing(X: Any, levels: Levels) -> Levels:
    """Imputing a label for most rows would only sort them by their residuals."""
    lacking = {name: x.isna().mean() for name, x in (_columns(X) if levels else {}).items()}
    if mostly := [name for name in levels if lacking[name] > 0.5]:
        warn(
            f"Most rows lack {listing(mostly)}, which usually means that there is none. So there "
            f"the gaps are not imputed, but are the level {MISSING!r}. If they are only unknown, "
            "drop those columns."
        )
    return {
        name: [*x, MISSING] if name in mostly and MISSING not in x else x
        for name, x in levels.items()
    }


def encode_like(X: Any, fitted: Encoding, gaps: bool = False) -> Any:
    """New rows. An `absent` category is an equal mixture of the fit's levels."""
    return _encoded(X, fitted.levels, fitted.absent, gaps)[0]


def as_ordinal(X: Any) -> Any:
    """With numbers in place of labels that have an order: a declared one, or any order of two."""
    if not (found := find_levels(X)):
        return X
    X = X.copy()
    for at, (name, column) in enumerate(_columns(X).items()):
        if (levels := found.get(name)) is None:
            continue
        numbers = all(isinstance(level, int | float) for level in levels)
        if len(levels) > 2 and not (numbers or getattr(column.dtype, "ordered", False)):
            raise InputError(
                f"Column {name!r} holds {listing(levels)}, which have no order. Code them as "
                "numbers, or make it an ordered categorical column."
            )
        ordered = levels if not numbers or column.dtype.ordered else sorted(levels)
        ranks = {level: float(rank) for rank, level in enumerate(ordered)}
        X.isetitem(at, [ranks.get(as_label(x), np.nan) for x in column])
    return X


def with_baselines(levels: Levels, baseline: Any) -> Levels:
    if baseline is not None and not isinstance(baseline, Mapping):
        raise InputError(f"baseline must be a dict like {{'column': 'level'}}, not {baseline!r}.")
    levels = dict(levels)
    for name, level in ((str(x), as_label(level)) for x, level in (baseline or {}).items()):
        if name not in levels:
            others = f" Those that do are {listing(levels)}." if levels else ""
            raise InputError(f"baseline names {name!r}, which is no column of labels.{others}")
        found = [x for x in levels[name] if x == level or str(x) == str(level)]
        if not found:
            raise InputError(
                f"No row of {name!r} has the baseline {level!r}. Its levels are "
                f"{listing(levels[name])}."
            )
        levels[name] = [found[0], *(x for x in levels[name] if x is not found[0])]
    return levels


def _encoded(X: Any, levels: Levels, absent: Levels, gaps: bool) -> tuple[Any, Encoding]:
    if not levels:
        values = X if scipy.sparse.issparse(X) else np.ascontiguousarray(X, float)
        names = sources = column_names(X, values.shape[1], "x")
    elif not isinstance(X, pd.DataFrame):
        raise InputError(f"X must be a data frame, with text in {listing(levels)}.")
    else:
        parts = {
            name: _indicators(name, x, levels[name], absent.get(name, []))
            if name in levels
            else _numbers(name, x)
            for name, x in _columns(X).items()
        }
        sources = [source for source, part in parts.items() for _ in part]
        names = [name for part in parts.values() for name in part]
        values = np.column_stack([x for part in parts.values() for x in part.values()])
    refuse_non_finite("X", values, sources, gaps, WITH_IMPUTE)
    return values, Encoding(names, sources, levels)


def _numbers(name: str, column: pd.Series) -> dict[str, np.ndarray]:
    refuse_dates(name, column)
    try:
        return {name: column.to_numpy(dtype=float, na_value=np.nan)}
    except (TypeError, ValueError) as error:
        raise InputError(f"Column {name!r} must hold numbers: {error}.") from None


def _indicators(
    name: str, column: pd.Series, levels: list[Any], absent: list[Any]
) -> dict[str, np.ndarray]:
    (codes, found), known = pd.factorize(column), {level: at for at, level in enumerate(levels)}
    unseen = [label for label in map(as_label, found) if label not in known]
    if undeclared := [label for label in unseen if label not in absent]:
        raise InputError(
            f"Column {name!r} holds {undeclared[0]!r}, which the fit did not see. Its levels are "
            f"{listing(levels)}. To allow others, as cross-validation needs, make it a "
            "categorical column that declares them all before the fit."
        )
    if unseen:
        warn(
            f"No row of the fit had {listing(unseen)} in {name!r}. Such a row is predicted as one "
            "of a typical level, with an interval that allows for how the levels differ."
        )
    lacking = known.get(MISSING, -1)
    each = np.eye(len(levels))[:, int(len(levels) > 1) :]
    table = np.vstack([each, each.mean(axis=0), np.full(each.shape[1], np.nan)])
    places = np.array([*(known.get(as_label(label), len(levels)) for label in found), lacking])[
        codes
    ]
    return {f"{name}[{x}]": table[places, at] for at, x in enumerate(levels[1:] or levels)}


def _columns(X: pd.DataFrame) -> dict[str, pd.Series]:
    return {name: X.iloc[:, index] for index, name in enumerate(column_names(X, 0, "x"))}


def _levels(name: str, column: pd.Series) -> list[Any] | None:
    """None for a column of numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(column.cat.remove_unused_categories().cat.categories)
    refuse_dates(name, column)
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
