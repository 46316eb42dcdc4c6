"""What is known of a network's columns, checked, as a likelihood."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc.model.likelihoods.latent import Cells, by_ranks, with_gaps
from proxmcmc.tables.arrays import require_rows
from proxmcmc.tables.encoding import Encoding
from proxmcmc.tables.scaling import fit_scaling

_SINGULAR = 1e-10  # an eigenvalue of the correlation matrix below this counts as zero
_ROUNDED = 0.01  # how far below zero rounding may put the zero eigenvalues of too few rows
_FEW = 10  # rows


class GraphData(NamedTuple):
    """In the model's units, which are the user's over `scale`.

    Attributes
    ----------
    freedom : int
        The rows, less one if the means are unknown.
    singular : bool
        The rows that are wholly known are too few to bound the precision.
    """

    scatter: np.ndarray
    freedom: int
    scale: np.ndarray
    singular: bool
    cells: Cells | None = None


def from_rows(
    table: np.ndarray, names: list[str], centre: bool, standardize: bool, copula: bool
) -> GraphData:
    """`table` may have gaps."""
    require_rows(len(table))
    _refuse_a_covariance(table)
    _require_columns(names)
    gaps = np.isnan(table)
    if gaps.any():
        table, gaps = table[~gaps.all(axis=1)], gaps[~gaps.all(axis=1)]
        if (few := np.sum(~gaps, axis=0) < 2).any():
            raise InputError(
                f"Columns with under 2 values: {checks.listing(np.array(names)[few])}. Remove them."
            )
    filled = (
        np.where(gaps, np.nanmean(table, axis=0) * (centre or copula), table)
        if gaps.any()
        else table
    )
    scaling = fit_scaling(filled, centre=centre or copula, scale=True)
    _require_variation(scaling.varies, names)
    if copula or gaps.any():
        _refuse_dependence(scaling.apply(table), names)
    if copula:
        cells = by_ranks(table)
        _refuse_one_order(table, names)
        return GraphData(cells.first_scatter(), len(table), np.ones(len(names)), True, cells)
    if not gaps.any():
        standard = scaling.apply(table)
        correlation = standard.T @ standard / len(table)
        return _from_correlation(correlation, scaling.scale, len(table), names, centre, standardize)
    scale = scaling.scale / np.sqrt(np.mean(~gaps, axis=0)) if standardize else np.ones(len(names))
    cells = with_gaps((table - scaling.centre) / scale, centre)
    known = scaling.apply(table[~gaps.any(axis=1)])
    if not (singular := len(known) - centre < len(names)):
        known = known - centre * known.mean(axis=0)
        singular = np.linalg.eigvalsh(known.T @ known / len(known))[0] < _SINGULAR
    return GraphData(cells.first_scatter(), len(table) - centre, scale, bool(singular), cells)


def from_covariance(
    matrix: np.ndarray, names: list[str], n: Any, centre: bool, standardize: bool
) -> GraphData:
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"S must be a square matrix, not {matrix.shape}.")
    if (np.diag(matrix) < 0).any():
        raise InputError("S is indefinite: its diagonal holds a negative variance.")
    _require_variation(np.diag(matrix) > 0, names)
    _require_columns(names)
    scale = np.sqrt(np.diag(matrix))
    correlation = matrix / scale / scale[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
        raise InputError("S is not symmetric, so it is not a covariance matrix.")
    rows = checks.whole_number("n", n, 1 + centre)
    return _from_correlation(
        (correlation + correlation.T) / 2, scale, rows, names, centre, standardize
    )


def allowed_pairs(zeros: Any, names: list[str], numbered: bool) -> np.ndarray:
    """All but the `zeros`, which are pairs of names or positions."""
    allowed, columns = ~np.eye(len(names), dtype=bool), Encoding(names, names, {})
    pairs = zeros.to_numpy() if isinstance(zeros, pd.DataFrame) else () if zeros is None else zeros
    for pair in pairs if isinstance(pairs, Iterable) else [pairs]:
        if isinstance(pair, str) or not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
            raise InputError(
                f"zeros must be a list of pairs, like [('a', 'b')], but holds {pair!r}."
            )
        j, k = (columns.position(end, numbered) for end in pair)
        if j == k:
            raise InputError(
                f"zeros pairs {names[j]!r} with itself, but the diagonal cannot be zero."
            )
        allowed[j, k] = allowed[k, j] = False
    if not allowed.any():
        raise InputError("zeros holds every pair, so there is no edge to look for.")
    return allowed


def _from_correlation(
    correlation: np.ndarray,
    scale: np.ndarray,
    rows: int,
    names: list[str],
    centre: bool,
    standardize: bool,
) -> GraphData:
    values, axes = np.linalg.eigh(correlation)
    singular = rows - centre < len(names)
    if values[0] < (-_ROUNDED if singular else -_SINGULAR):
        raise InputError(
            f"S is indefinite, so it is not a covariance matrix: as correlations, its smallest "
            f"eigenvalue is {values[0]:.3g}. Rounding or pairwise deletion can cause that."
        )
    copies: Any = np.argwhere(np.triu(abs(correlation), 1) > 1 - _SINGULAR) if rows > 3 else []
    if len(copies) or (values[0] < _SINGULAR and not singular):
        raise _dependence(names, copies[0] if len(copies) else np.abs(axes[:, 0]) > 1e-4)
    if values[0] < -_SINGULAR:
        correlation = (axes * np.maximum(values, 0)) @ axes.T
    if standardize:
        return GraphData(rows * correlation, rows - centre, scale, singular)
    scatter = rows * correlation * np.outer(scale, scale)
    return GraphData(scatter, rows - centre, np.ones(len(names)), singular)


def unseen_pairs(table: np.ndarray, names: list[str], allowed: np.ndarray) -> list[str]:
    """A check of the fit: whether gaps leave some edges to the prior."""
    seen = 1.0 * ~np.isnan(table)
    rare = seen.T @ seen < min(_FEW, len(table) / 2)
    if (columns := np.diag(rare)).any():
        return [
            f"The columns {checks.listing(np.array(names)[columns], 5)} have under {_FEW} values. "
            "Such a column can act as a hidden factor, and take the place of the others' edges. "
            "Remove it."
        ]
    if not len(pairs := np.argwhere(np.triu(rare & allowed))):
        return []
    return [
        f"The pairs {checks.listing((f'{names[j]}, {names[k]}' for j, k in pairs), 5)} are seen "
        f"together in under {_FEW} rows. The prior alone then decides their edges, however sure "
        "they look, and that can move others. Fit columns that were measured together; or, if it "
        "is known that they have no edge, say so with zeros."
    ]


def _refuse_dependence(table: np.ndarray, names: list[str]) -> None:
    """Copies, or a sum score, in all rows that show them. `table` is standardised."""
    seen, cells = 1.0 * ~np.isnan(table), np.nan_to_num(table)
    counts, sums = seen.T @ seen, cells.T @ seen
    products = cells.T @ cells - sums * sums.T / np.maximum(counts, 1)
    squares = (cells**2).T @ seen - sums**2 / np.maximum(counts, 1)
    close = (products**2 > (1 - _SINGULAR) * squares * squares.T) & (
        np.fmin(squares, squares.T) > 1e-6
    )
    suspects = list(np.argwhere(np.triu(close, 1)))
    if len(known := table[seen.all(axis=1)]) > len(names) + _FEW:
        values, axes = np.linalg.eigh(np.cov(known.T))
        suspects += [np.flatnonzero(abs(x) > 1e-4) for x in axes.T[values < _SINGULAR]]
    for involved in suspects:
        rows = table[:, involved][seen[:, involved].all(axis=1)]
        telling = len(involved) > 1 and len(rows) >= 2 * _FEW + len(involved)
        if telling and np.linalg.eigvalsh(np.cov(rows.T))[0] < _SINGULAR:
            raise _dependence(names, involved)


def _dependence(names: list[str], involved: np.ndarray) -> InputError:
    return InputError(
        f"The columns {checks.listing(np.array(names)[involved])} are linearly dependent, so their "
        "precision is infinite. Remove one of them."
    )


def _refuse_a_covariance(table: np.ndarray) -> None:
    square = table.shape[0] == table.shape[1] and np.all(np.diag(table) > 0)
    if square and np.allclose(table, table.T, rtol=1e-6, atol=0):
        raise InputError(
            "The table is square and symmetric, so it looks like a covariance or correlation "
            "matrix, and not like rows of data. Use fit_covariance(S, n), or --covariance N, with "
            "the number of rows behind it."
        )


def _refuse_one_order(table: np.ndarray, names: list[str]) -> None:
    """With few rows that could be chance."""
    seen: dict[bytes, str] = {}
    for name, column in zip(names, table.T if len(table) >= 50 else (), strict=False):
        ranks = [np.unique(sign * column, return_inverse=True)[1] for sign in (1, -1)]
        other = seen.setdefault(min(x.tobytes() for x in ranks), name)
        if other != name and np.sum(ranks[0] != np.bincount(ranks[0]).argmax()) >= 10:
            raise InputError(
                f"The columns {other!r} and {name!r} put the rows in one order, so under a copula "
                "they are copies. Remove one of them."
            )


def _require_columns(names: list[str]) -> None:
    if len(names) < 2:
        raise InputError("The graphical lasso needs at least 2 columns, but there is 1 feature(s).")


def _require_variation(varies: np.ndarray, names: list[str]) -> None:
    if not varies.all():
        raise InputError(
            f"Constant columns have no precision: {checks.listing(np.array(names)[~varies])}. "
            "Remove them."
        )
