"""Matrix completion."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from proxmcmc._core.distributions import Distribution
from proxmcmc._core.errors import InputError
from proxmcmc.analyses.completion import complete
from proxmcmc.estimators.base import PosteriorEstimator
from proxmcmc.estimators.validation import checked_table
from proxmcmc.tables.arrays import row_labels
from proxmcmc.tables.containers import plain


@dataclass(kw_only=True, eq=False, repr=False)
class MatrixCompletion(PosteriorEstimator):
    """A matrix of low rank, from noisy observations of some of its cells.

    The other parameters are those of `Lasso`.

    Parameters
    ----------
    method : {"factor", "nuclear", "sapg"}
        "factor" is a factor model with a learned rank, and a mean and a noise variance for each
        column. It is sampled by Gibbs steps, so the priors, `smoothing` and `sampler` do not apply.
        "nuclear" is the paper's model, with a prior on the bound α of the nuclear norm. "sapg"
        fixes that penalty's strength and σ² at the estimates of `proxmcmc.sapg`. In those two σ²
        collapses towards zero, so intervals are too wide for missing cells and too narrow for
        observed ones.
    max_rank : int, default 10
        The cap on the factor model's rank. There is a warning if it binds.
    standardize : bool, default True
        For "factor", let each column have its own units. The other methods scale all cells
        together.

    Attributes
    ----------
    matrix_ : ndarray
        The posterior mean of the noise-free matrix.
    rank_ : int
        For "factor", the posterior median of the number of factors.
    posterior_ : Posterior
        Draws of "matrix" and "sigma2"; also of "alpha", or the fixed "strength". The factor model
        stores its factors, and forms "matrix" only when asked.
    """

    method: str = "factor"
    max_rank: int = 10
    sigma2_prior: Distribution | None = None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Sample the posterior, given an array or data frame with NaN in its missing cells."""
        with self._fitting():
            if scipy.sparse.issparse(X):
                raise InputError(
                    "X is sparse, so its empty cells could be zeros or gaps. Give a dense array "
                    "with NaN in the gaps."
                )
            X = plain("X", X)
            table, names = checked_table(self, X, fitting=True, allow_nan=True)
            options = (self._settings(), self._priors(), self.method, self.max_rank)
            result = self._keep(complete(table, names, row_labels(X), *options))
            self.matrix_ = result.draws.mean("matrix")
            self.__dict__.pop("rank_", None)
            if "rank" in result.run.stats:
                self.rank_ = int(np.median(result.run.stats["rank"]))
        return self

    def matrix_interval(self, level: float = 0.95) -> np.ndarray:
        """Credible intervals for the noise-free matrix, of shape (n, m, 2)."""
        return self._fitted().interval("matrix", level)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
