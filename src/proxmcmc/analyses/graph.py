"""The graphical lasso."""

from typing import Any

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc._core.memory import require_memory
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import engines
from proxmcmc.analyses.checking import checked
from proxmcmc.analyses.priors import Priors
from proxmcmc.families.residuals import heavy_columns
from proxmcmc.model.likelihoods.precision import GaussianPrecision
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import PositiveDefinite
from proxmcmc.penalties import OffDiagonalL1
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.matrices import Graph
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.settings import Settings
from proxmcmc.tables.arrays import require_rows
from proxmcmc.tables.scaling import fit_scaling

_SINGULAR = 1e-10  # an eigenvalue of the correlation matrix below this counts as zero


@single_threaded_blas()
def fit_graph(
    table: np.ndarray, names: list[str], settings: Settings, priors: Priors, centre: bool
) -> Result:
    """Unless the columns are to be centred, their means are known to be zero."""
    require_rows(len(table))
    _refuse_a_covariance(table)
    # Before the first matrix of that order is made. The exact check comes with the run.
    require_memory(
        40.0 * settings.first_draws * len(names) ** 2,
        f"A graphical lasso on {len(names):,} columns",
        "Keep fewer columns, or take fewer draws.",
    )
    scaling = fit_scaling(table, centre=centre, scale=True)
    _require_variation(scaling.varies, names)
    standard = scaling.apply(table)
    correlation = standard.T @ standard / len(table)
    result = _fit(correlation, scaling.scale, len(table), names, settings, priors, centre)
    remedy = "take the logarithms of such columns, or the normal scores of their ranks"
    return checked(result, lambda draws: heavy_columns(standard[None], names, remedy))


@single_threaded_blas()
def fit_covariance(
    matrix: np.ndarray, names: list[str], n: Any, settings: Settings, priors: Priors, centre: bool
) -> Result:
    """The same, from the covariance of n rows."""
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"S must be a square matrix, not {matrix.shape}.")
    if (np.diag(matrix) < 0).any():
        raise InputError("S is indefinite: its diagonal holds a negative variance.")
    _require_variation(np.diag(matrix) > 0, names)
    scale = np.sqrt(np.diag(matrix))
    correlation = matrix / scale / scale[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
        raise InputError("S is not symmetric, so it is not a covariance matrix.")
    rows = checks.whole_number("n", n, 1)
    return _fit((correlation + correlation.T) / 2, scale, rows, names, settings, priors, centre)


def _fit(
    correlation: np.ndarray,
    scale: np.ndarray,
    rows: int,
    names: list[str],
    settings: Settings,
    priors: Priors,
    centre: bool,
) -> Result:
    _require_proper(correlation, rows - centre, rows, names)
    squares = np.outer(scale, scale)
    scatter = rows * correlation * (1 if priors.standardize else squares)
    model = Model(
        {"precision": PositiveDefinite(len(names))},
        GaussianPrecision(scatter, rows - centre),
        priors=[priors.epigraph("precision", OffDiagonalL1())],
    )
    words = [
        f"The rows are normal, with unknown {'means and ' if centre else ''}precision matrix. A "
        "partial correlation is that of two columns, given all the others.",
        *priors.in_words(model, precision="the precision matrix"),
    ]
    kind = Graph(title="Graphical lasso", words=words, names=names)

    def finish(values: Values, run: Run) -> Result:
        precision = values["precision"]
        root = np.sqrt(np.diagonal(precision, axis1=2, axis2=3))
        partial = -precision / (root[..., None] * root[..., None, :])
        draws = {
            "partial_correlation": np.where(np.eye(len(names)), 1.0, partial),
            "precision": precision / squares if priors.standardize else precision,
        }
        labels = dict.fromkeys(draws, (tuple(names),) * 2)
        return Result(Draws(draws | {"alpha": values["alpha"]}, labels), run, kind)

    return engines.draw(model, settings, finish)


def _refuse_a_covariance(table: np.ndarray) -> None:
    square = table.shape[0] == table.shape[1] and np.all(np.diag(table) > 0)
    if square and np.allclose(table, table.T, rtol=1e-6, atol=0):
        raise InputError(
            "The table is square and symmetric, so it looks like a covariance or correlation "
            "matrix, and not like rows of data. Use fit_covariance(S, n), or --covariance N, with "
            "the number of rows behind it."
        )


def _require_variation(varies: np.ndarray, names: list[str]) -> None:
    if not varies.all():
        raise InputError(
            f"Constant columns have no precision: {checks.listing(np.array(names)[~varies])}. "
            "Remove them."
        )


def _require_proper(correlation: np.ndarray, count: int, rows: int, names: list[str]) -> None:
    if len(names) < 2:
        raise InputError("The graphical lasso needs at least 2 columns, but there is 1 feature(s).")
    values, axes = np.linalg.eigh(correlation)
    if values[0] < -_SINGULAR:
        raise InputError(
            f"S is indefinite, so it is not a covariance matrix: as correlations, its smallest "
            f"eigenvalue is {values[0]:.3g}. Rounding or pairwise deletion can cause that."
        )
    if count < len(names):
        raise InputError(
            f"{rows} rows are too few for {len(names)} columns: the covariance is singular, and "
            f"the posterior may be improper. Keep at most {count} columns."
        )
    if values[0] < _SINGULAR:
        involved = np.array(names)[np.abs(axes[:, 0]) > 1e-4]
        raise InputError(
            f"The columns {checks.listing(involved)} are linearly dependent: the covariance is "
            "singular, and the posterior may be improper. Remove one of them."
        )
