"""Text columns, as indicators."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc.estimators.validation import (
    as_input_error,
    checked_table,
    column_names,
    refuse_non_finite,
)


class Encoding:
    """How a table becomes numbers. A text or categorical column gets an indicator for each level
    but its first, which is the baseline.

    Attributes
    ----------
    levels : dict
        Of each column that is encoded.
    names, sources : list of str
        For each resulting column, its name and that of the table's column it comes from.
    """

    def __init__(self, X: Any) -> None:
        self.levels: dict[str, list[Any]] = {}
        for name, column in _columns(X).items():
            if (levels := _levels(name, column)) is not None:
                self.levels[name] = levels
        self.names: list[str] = []
        self.sources: list[str] = []

    def apply(self, estimator: BaseEstimator, X: Any, *, fitting: bool) -> np.ndarray:
        """X in float64. When fitting, its columns are recorded here and on the estimator."""
        if not self.levels:
            table, names = checked_table(estimator, X, fitting=fitting)
            sources = names
        else:
            if not hasattr(X, "columns"):
                raise InputError(f"X must be a data frame, with text in {listing(self.levels)}.")
            with as_input_error("X"):
                validate_data(estimator, X, reset=fitting, skip_check_array=True)
                parts = {name: self.encode(name, column) for name, column in _columns(X).items()}
            sources = [source for source, part in parts.items() for _ in part]
            names = [name for part in parts.values() for name in part]
            table = np.column_stack([x for part in parts.values() for x in part.values()])
            refuse_non_finite("X", table, sources)
        if fitting:
            self.names, self.sources = names, sources
        return table

    def encode(self, name: str, column: pd.Series) -> dict[str, np.ndarray]:
        if name not in self.levels:
            return {name: column.to_numpy(dtype=float, na_value=np.nan)}
        levels, missing = self.levels[name], column.isna().to_numpy()
        if len(unseen := column[~column.isin(levels) & ~missing]):
            raise InputError(
                f"Column {name!r} holds {unseen.iloc[0]!r}, which the fit did not see. "
                f"Its levels are {listing(levels)}."
            )
        return {
            f"{name}[{level}]": np.where(missing, np.nan, column.isin([level]))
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
    if len(levels) > max(len(column) / 2, 2):
        raise InputError(
            f"Column {name!r} has {len(levels)} different texts in {len(column)} rows, so it looks "
            "like an identifier. Drop it, or make it a categorical column."
        )
    return levels
