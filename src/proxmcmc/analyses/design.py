"""A regression's covariates in standardised units, and the way back to the user's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError, warn
from proxmcmc._core.tracing import Values
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.tables.scaling import fit_scaling


class Design:
    """The penalised covariates `X`, and the unpenalised `Z`, both standardised.

    The model sees only the columns in `kept`, as a parameter of shape `shape`.

    Parameters
    ----------
    X : ndarray of shape (n, p) or (n, q, r), or a sparse array
        That stays sparse, so its columns are only scaled, and `shifts` have yet to be subtracted.
    names, z_names : sequence of str
        Of the columns of X, if it has two axes, and of Z.
    pooled : bool
        Give the columns of X one scale, as a matrix's rank or a sum of zero requires.
    keep_constant : bool
        Keep constant columns, because a penalty or a constraint of the user's counts on them.
    count : float, optional
        The number of rows that these stand for, if they are condensed.
    weights : ndarray, optional
    """

    copied: tuple[str, ...] = ()  # the text columns whose baselines have been added to X

    def __init__(
        self,
        X: Any,
        names: Sequence[str],
        Z: np.ndarray,
        z_names: Sequence[str],
        *,
        fit_intercept: bool,
        standardize: bool,
        pooled: bool,
        keep_constant: bool,
        count: float | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        self.count = count or (len(Z) if weights is None else float(weights.sum()))
        self.weights, self.sparse = weights, scipy.sparse.issparse(X)
        self.names, self.z_names = tuple(names), tuple(z_names)
        self.fit_intercept, self.standardize = fit_intercept, standardize
        self._full_shape = X.shape[1:]
        # Rounding depends on the memory layout, and a seed should give the same draws for both.
        flat = X if self.sparse else np.ascontiguousarray(X.reshape(len(X), -1))
        Z = np.ascontiguousarray(Z)
        self._x = fit_scaling(flat, centre=fit_intercept, scale=standardize, weights=weights)
        self._z = fit_scaling(Z, centre=fit_intercept, scale=True, weights=weights)
        varies = self._x.varies
        if not varies.any():
            raise InputError("Every column of X is constant, so none can explain the response.")
        if names and not varies.all():
            fate = (
                "set by the prior alone"
                if keep_constant
                else "left out of the model and reported as 0"
            )
            warn(
                f"Constant columns: {listing(np.array(names)[~varies])}. The data say nothing "
                f"about their coefficients, which are {fate}."
            )
        self._x = self._x.pooled() if pooled else self._x
        self.kept = varies | keep_constant
        self.shape = X.shape[1:] if keep_constant else (int(varies.sum()),)
        self.scales = self._x.scale[self.kept].reshape(self.shape)
        if self.sparse:
            self.X: Any = (flat * (varies / self._x.scale)).tocsc()[:, self.kept]
            self.shifts = (self._x.centre / self._x.scale * varies)[self.kept]
        else:
            self.X = np.ascontiguousarray((self._x.apply(flat) * varies)[:, self.kept])
        self.Z = self._z.apply(Z)
        self._require_independent_z()

    def _require_independent_z(self) -> None:
        rows, free = self.Z.shape
        if self.count - self.fit_intercept - free < 1:
            raise InputError(f"{self.count:g} rows are too few for {free} unpenalised covariates.")
        if free and (lost := np.abs(np.diag(np.linalg.qr(self.Z)[1])) < 1e-8 * rows**0.5).any():
            raise InputError(
                f"The unpenalised covariates {listing(np.array(self.z_names)[lost])} are constant, "
                "or combinations of the ones before them. Remove them."
            )

    def times(self, directions: np.ndarray) -> np.ndarray:
        """The standardised X, times each column of `directions`."""
        return self.X @ directions - (self.shifts @ directions if self.sparse else 0)

    def mean_squares(self, table: np.ndarray) -> np.ndarray:
        return np.average(table**2, axis=0, weights=self.weights)

    def spreads(self) -> tuple[np.ndarray, np.ndarray]:
        """What each column of X, and of Z, was divided by."""
        return self._x.scale, self._z.scale

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """What was subtracted from them first."""
        return self._x.centre, self._z.centre

    def free(self) -> np.ndarray:
        """Z, and then the intercept's column if there is one."""
        return np.column_stack([self.Z, np.ones((len(self.Z), int(self.fit_intercept)))])

    def require_identified(self, penalty: BasePenalty) -> None:
        """Refuse directions that neither the penalty nor the data would bound."""
        unpenalised = penalty._bind(self.shape)._null_space(self.shape)
        seen = np.column_stack([self.times(unpenalised.T), self.Z])
        seen /= np.maximum(np.linalg.norm(seen, axis=0), 1e-300)
        if len(unpenalised) and np.linalg.matrix_rank(seen, rtol=1e-8) < seen.shape[1]:
            raise InputError(
                "The columns that have no penalty are linearly dependent, or outnumber the rows, "
                "so the posterior would be improper. Remove one of them, or penalise them."
            )

    def restore(self, draws: Values, centre: float, scale: float) -> Values:
        """Draws of "coef", "gamma" and "intercept" in the user's units, for a response that was
        standardised by `centre` and `scale`."""
        size = draws["intercept"].shape
        coef = np.zeros((*size, len(self.kept)))
        coef[..., self.kept] = (draws["coef"] * (scale / self.scales)).reshape(*size, -1)
        gamma = draws["gamma"] * (scale / self._z.scale)
        intercept = (
            centre + scale * draws["intercept"] - coef @ self._x.centre - gamma @ self._z.centre
        )
        return {
            "coef": coef.reshape(*size, *self._full_shape),
            "gamma": gamma,
            "intercept": intercept,
        }
