"""Regression on matrix covariates."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.metrics import r2_score

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc.estimators.design import Design
from proxmcmc.estimators.regression import LinearModel
from proxmcmc.estimators.validation import checked_response, column_names
from proxmcmc.model.terms import Constraint, Term
from proxmcmc.penalties import L1, Nuclear
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.sets import Rank


@dataclass(kw_only=True, eq=False, repr=False)
class MatrixRegression(LinearModel):
    """y ~ N(intercept + ⟨Xᵢ, coef⟩ + Zᵢ @ gamma, sigma2), where each Xᵢ and coef are matrices.

    The other parameters are those of `Lasso`, except that standardising gives all entries of X one
    common scale, since separate ones would change coef's rank.

    Parameters
    ----------
    rank : int, optional
        The largest rank of coef. It is imposed through an envelope, so draws are near that rank;
        ``posterior_.smoothing`` says how near, in standardised units.
    penalty : a member of `proxmcmc.penalties`, optional
        Default: `L1` if a rank is given, as in the paper, and otherwise `Nuclear`.

    Attributes
    ----------
    coef_ : ndarray of shape (q, r)
    gamma_, intercept_
        Posterior means. `gamma_` is empty without Z.
    posterior_ : Posterior
        Draws of "coef", "gamma", "intercept", "sigma2" and "alpha".
    """

    rank: int | None = None
    penalty: BasePenalty | None = None

    def fit(self, X: Any, y: Any, Z: Any = None) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        X : array_like of shape (n, q, r)
        y : array_like of shape (n,)
        Z : array or data frame of shape (n, k), optional
            Covariates with a flat prior and no penalty.
        """
        with self._fitting():
            matrices, others = _checked_covariates(X, Z)
            response = checked_response(y, len(matrices))
            self._fit_data(matrices, response, (), others, column_names(Z, others.shape[1], "z"))
            post = self.posterior_
            self.gamma_ = post["gamma"].mean(axis=(0, 1)) if "gamma" in post else np.zeros(0)
        return self

    def predict(self, X: Any, Z: Any = None) -> np.ndarray:
        """The posterior mean of the response."""
        return self._rows(X, Z) @ np.append(self.coef_, self.gamma_) + self.intercept_

    def predict_interval(self, X: Any, level: float = 0.95, *, Z: Any = None) -> np.ndarray:
        """Intervals for a new observation at each matrix, noise included, of shape (n, 2)."""
        return self._interval_at(self._rows(X, Z), level)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, Z: Any = None) -> float:
        """The R² of `predict`."""
        return float(r2_score(y, self.predict(X, Z), sample_weight=sample_weight))

    def _coef_priors(self, design: Design) -> list[Term]:
        default = Nuclear() if self.rank is None else L1()
        epigraph = self._epigraph("coef", default if self.penalty is None else self.penalty)
        design.require_identified(epigraph.penalty._bind(design.shape)._null_space(design.shape))
        return [epigraph] if self.rank is None else [epigraph, Constraint("coef", Rank(self.rank))]

    def _rows(self, X: Any, Z: Any) -> np.ndarray:
        labels = self._fitted()._labels.get("gamma", ((),))[0]
        matrices, others = _checked_covariates(X, Z)
        if matrices.shape[1:] != self.coef_.shape or others.shape[1] != len(labels):
            raise InputError(
                f"The fit had matrices of shape {self.coef_.shape} and {len(labels)} columns in Z, "
                f"not {matrices.shape[1:]} and {others.shape[1]}."
            )
        if hasattr(Z, "columns") and tuple(column_names(Z, len(labels), "z")) != labels:
            raise InputError(f"Z must have the columns of the fit: {checks.listing(labels)}.")
        return np.column_stack([matrices.reshape(len(matrices), -1), others])


def _checked_covariates(X: Any, Z: Any) -> tuple[np.ndarray, np.ndarray]:
    matrices = checks.finite_array("X", X)
    if matrices.ndim != 3 or not matrices.size:
        raise InputError(f"X must hold one matrix for each row, (n, q, r), not {matrices.shape}.")
    others = np.zeros((len(matrices), 0)) if Z is None else checks.finite_array("Z", Z)
    if others.ndim not in (1, 2) or len(others) != len(matrices):
        raise InputError(f"X has {len(matrices)} rows, but Z has shape {others.shape}.")
    return matrices, others[:, None] if others.ndim == 1 else others
