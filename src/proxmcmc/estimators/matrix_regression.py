"""Regression on matrix covariates."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.metaestimators import available_if

from proxmcmc._core.distributions import Distribution
from proxmcmc.analyses.structures import LowRank
from proxmcmc.estimators.conventions import third_is_not_weights
from proxmcmc.estimators.linear import EitherOutcome
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.posterior.result import Prediction
from proxmcmc.tables.alignment import paired
from proxmcmc.tables.arrays import checked_matrices
from proxmcmc.tables.weights import checked_weights, count_rows, without_zeros


@dataclass(kw_only=True, eq=False, repr=False)
class MatrixRegression(EitherOutcome):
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
    family : {"auto", "gaussian", "binomial"}
        "auto" is "binomial" if y has two values; see `PenalizedClassifier`.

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
    family: str = "auto"
    sigma2_prior: Distribution | None = None

    @third_is_not_weights("Z")
    def fit(self, X: Any, y: Any, Z: Any = None, *, sample_weight: Any = None) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        X : array_like of shape (n, q, r)
        y : array_like of shape (n,)
        Z : array or data frame of shape (n, k), optional
            Covariates with a flat prior and no penalty.
        sample_weight : array_like of shape (n,), optional
            How often each row was seen.
        """
        with self._fitting():
            X, y, Z, weights = paired(X, y=y, Z=Z, sample_weight=sample_weight)
            weights, X, y, Z = without_zeros(checked_weights(weights, count_rows(X)), X, y, Z)
            response = self._response(y, len(checked_matrices(X, Z)[0]))._replace(weights=weights)
            result = self._analysis(LowRank(self.rank, self.penalty)).fit_matrices(X, Z, response)
            self._keep_regression(result, response)
            self.gamma_ = result.draws.mean("gamma") if "gamma" in result.draws else np.zeros(0)
        return self

    def predict(self, X: Any, Z: Any = None) -> np.ndarray:
        """The posterior mean of the response; for a binary one, the more probable class."""
        return self._predict(self._at(X, Z))

    @available_if(lambda self: self._classifies())
    def predict_proba(self, X: Any, Z: Any = None) -> np.ndarray:
        """The posterior probability of each of `classes_`, of shape (n, 2)."""
        return self._probabilities(self._at(X, Z))

    @available_if(lambda self: not self._classifies())
    def predict_interval(self, X: Any, level: float = 0.95, *, Z: Any = None) -> np.ndarray:
        """Intervals for a new observation at each matrix, noise included, of shape (n, 2)."""
        return self._at(X, Z).interval(level)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, Z: Any = None) -> float:
        """The R² of `predict`; for a binary response, its accuracy."""
        X, y, sample_weight, Z = paired(X, y=y, sample_weight=sample_weight, Z=Z)
        return self._score(self._at(X, Z), y, sample_weight)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _at(self, X: Any, Z: Any) -> Prediction:
        return self._result().at(*paired(X, Z=Z))
