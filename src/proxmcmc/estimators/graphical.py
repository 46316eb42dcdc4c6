"""The graphical lasso."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from proxmcmc._core import checks
from proxmcmc.analyses.graph import fit_covariance, fit_graph
from proxmcmc.estimators.base import PosteriorEstimator
from proxmcmc.estimators.validation import checked_table
from proxmcmc.posterior.result import Result
from proxmcmc.tables.alignment import rows_like_columns
from proxmcmc.tables.containers import plain


@dataclass(kw_only=True, eq=False, repr=False)
class GraphicalLasso(PosteriorEstimator):
    """The precision matrix of normal data, with an L1 penalty on its off-diagonal entries.

    The diagonal has a flat prior, so the covariance must not be singular: there must be more rows
    than columns. The other parameters are those of `Lasso`.

    Parameters
    ----------
    assume_centered : bool, default False
        The means are known to be zero. Otherwise they have flat priors, which costs one row.

    Attributes
    ----------
    precision_, partial_correlation_ : ndarray of shape (p, p)
        Posterior means. So is `covariance_`, which is thus not exactly the inverse of `precision_`.
    posterior_ : Posterior
        Draws of "partial_correlation", "precision" and "alpha". `summary` shows each pair once.

    Examples
    --------
    >>> S = [[2.0, 1.0, 0.5], [1.0, 2.0, 1.0], [0.5, 1.0, 2.0]]
    >>> fit = GraphicalLasso(random_state=0).fit_covariance(S, n=500)
    >>> fit.partial_correlation_interval()[0, 1:, 0] > 0
    array([ True, False])
    """

    assume_centered: bool = False

    def fit(self, X: Any, y: Any = None) -> Self:
        """Sample the posterior, given an (n, p) array or data frame. `y` is ignored."""
        with self._fitting():
            self._fit(fit_graph, checked_table(self, plain("X", X), fitting=True))
        return self

    def fit_covariance(self, S: Any, n: int) -> Self:
        """Sample the posterior, given only the covariance of n rows, with divisor n."""
        with self._fitting():
            S = rows_like_columns(plain("S", S))
            self._fit(fit_covariance, (*checked_table(self, S, fitting=True, name="S"), n))
        return self

    @property
    def covariance_(self) -> np.ndarray:
        """The posterior mean of the covariance. It inverts every draw, so keep the result."""
        precision = self._fitted()["precision"]
        diagonal = np.diag(self.precision_)
        scale = np.sqrt(np.outer(diagonal, diagonal))
        return np.linalg.inv(precision / scale).mean(axis=(0, 1)) / scale

    def precision_interval(self, level: float = 0.95) -> np.ndarray:
        """Equal-tailed credible intervals, of shape (p, p, 2)."""
        return self._fitted().interval("precision", level)

    def partial_correlation_interval(self, level: float = 0.95) -> np.ndarray:
        """Intervals for each pair's correlation given all other columns, of shape (p, p, 2)."""
        return self._fitted().interval("partial_correlation", level)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit(self, fit: Callable[..., Result], data: tuple[Any, ...]) -> None:
        centre = not checks.flag("assume_centered", self.assume_centered)
        draws = self._keep(fit(*data, self._settings(), self._priors(), centre)).draws
        self.precision_ = draws.mean("precision")
        self.partial_correlation_ = draws.mean("partial_correlation")
