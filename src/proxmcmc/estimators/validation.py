"""scikit-learn's validation of tables, with errors that name the column and the row."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import scipy
from sklearn.base import BaseEstimator
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc.tables import lazy
from proxmcmc.tables.alignment import has_numbered_columns, in_order
from proxmcmc.tables.arrays import WITH_IMPUTE, column_names, refuse_dates, refuse_non_finite
from proxmcmc.tables.encoding import Encoded, Encoding, encode, find_levels


def checked_table(
    estimator: BaseEstimator,
    X: Any,
    *,
    fitting: bool,
    allow_nan: bool = False,
    name: str = "X",
    **remedy: Any,
) -> tuple[Any, list[str]]:
    """X in float64, and its column names. When fitting, they are recorded on the estimator."""
    column_names(X, 0, name)  # a repeated name gets our message and not scikit-learn's
    _require_numbers(X, name)
    with as_input_error(name):
        array = validate_data(
            estimator,
            X,
            reset=fitting,
            dtype=np.float64,
            accept_sparse="csr",
            ensure_all_finite=False,
            ensure_min_samples=2 if fitting else 1,
        )
    if not isinstance(array, np.ndarray):
        array = array.copy()
        array.sum_duplicates()
    elif (
        array.size < 2**24
    ):  # rounding depends on the layout, but a large table is not worth a copy
        array = np.ascontiguousarray(array)
    names = column_names(X, array.shape[1], "x")
    refuse_non_finite(name, array, names, allow_nan, **remedy)
    return array, names


def checked_predictors(estimator: BaseEstimator, X: Any, baseline: Any, gaps: bool) -> Encoded:
    """X for a fit, with its text encoded. Its columns are recorded on the estimator."""
    columns = lazy.stand_in(X) if lazy.is_lazy(X) else X
    numbered = has_numbered_columns(X)
    if baseline or find_levels(columns):
        with as_input_error("X"):
            validate_data(estimator, columns, skip_check_array=True)
            return encode(columns, baseline, gaps)._replace(numbered=numbered)
    table, names = checked_table(
        estimator, columns, fitting=True, allow_nan=gaps, remedy=WITH_IMPUTE
    )
    return Encoded(table if columns is X else X, Encoding(names, names, {}), numbered=numbered)


def checked_new_rows(estimator: BaseEstimator, X: Any, fitted: Encoding, gaps: bool) -> Any:
    """X, if it has the columns of the fit."""
    columns = getattr(X, "columns", ())
    if not (hasattr(estimator, "feature_names_in_") and all(type(x) is str for x in columns)):
        X = in_order(X, fitted.columns)
    if not fitted.levels:
        dense = gaps and not scipy.sparse.issparse(X)
        return checked_table(estimator, X, fitting=False, allow_nan=dense, remedy=WITH_IMPUTE)[0]
    if hasattr(X, "columns"):
        with as_input_error("X"):
            validate_data(estimator, X, reset=False, skip_check_array=True)
    return X


def checked_response(y: Any, rows: int) -> np.ndarray:
    array = _vector(y, rows, np.float64)
    refuse_non_finite("y", array[:, None], None)
    return array


def checked_labels(y: Any, rows: int) -> np.ndarray:
    labels = _vector(y, rows, None)
    refuse_missing(labels)
    if labels.dtype.kind == "f":
        refuse_non_finite("y", labels[:, None], None)
    with as_input_error("y"):
        type_of_target(labels, input_name="y", raise_unknown=True)
    return labels


def refuse_missing(y: Any) -> None:
    if (missing := pd.isna(np.asarray(y))).any():
        raise InputError(f"y contains NaN in row {np.argmax(missing)} (counting from 0).")


def _vector(y: Any, rows: int, dtype: Any) -> np.ndarray:
    if y is None:
        raise InputError("This estimator requires y to be passed, but the target y is None.")
    with as_input_error("y"):
        array = check_array(y, dtype=dtype, ensure_2d=False, ensure_all_finite=False)
        array = column_or_1d(array, warn=True)
    if len(array) != rows:
        raise InputError(f"X and y have different lengths: {rows} and {len(array)} rows.")
    return array.copy()


@contextmanager
def as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name} cannot be used. {error}") from error


def _require_numbers(frame: Any, name: str) -> None:
    if not isinstance(frame, pd.DataFrame):
        return
    # Not all columns, since 50,000 would take seconds.
    others = frame.loc[:, [kind.kind not in "biufc" for kind in frame.dtypes]]
    for column, values in others.items():
        refuse_dates(column, values)
    if text := [column for column, values in others.items() if not _numeric(values)]:
        raise InputError(f"{name} must hold numbers, but these columns do not: {listing(text)}.")


def _numeric(column: Any) -> bool:
    values = pd.Series(np.asarray(column))
    return (
        values.dtype.kind in "biufc"
        or pd.to_numeric(values.dropna(), errors="coerce").notna().all()
    )
