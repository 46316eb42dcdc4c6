"""The graphical lasso."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc.analyses.graph import GraphAnalysis
from proxmcmc.estimators.selecting import Selecting
from proxmcmc.estimators.validation import checked_table
from proxmcmc.posterior.network_draws import NetworkDraws
from proxmcmc.posterior.result import Result
from proxmcmc.tables.alignment import has_numbered_columns, rows_like_columns
from proxmcmc.tables.arrays import refuse_non_finite
from proxmcmc.tables.containers import plain
from proxmcmc.tables.encoding import as_ordinal

if TYPE_CHECKING:
    from networkx import Graph


@dataclass(kw_only=True, eq=False, repr=False)
class GraphicalLasso(Selecting):
    """Which columns depend directly on which: the precision matrix of normal data.

    By default its off-diagonal entries have an L1 penalty. Its diagonal has a flat prior, or a weak
    proper one if the rows are too few for that. The other parameters are those of `Lasso`.

    Parameters
    ----------
    select : bool, default False
        Take a prior with exact zeros instead, so that each edge has a probability. Only the edges
        are stored, so it is the choice for many columns. `expected_nonzero` counts edges.
    impute : bool, default False
        A NaN is a gap, missing at random, and the intervals allow for it.
    copula : bool, default False
        Only each column's order counts, so it may be skewed, ordinal or binary. The results are
        those of latent normal columns. Ordered categories, and text with two values, are accepted.
    zeros : list of pairs of column names or positions, optional
        Those that are known to have no edge.
    assume_centered : bool, default False
        The means are known to be zero. Otherwise they have flat priors, which costs one row.

    Attributes
    ----------
    precision_, partial_correlation_ : ndarray of shape (p, p)
        Posterior means. So is `covariance_`, which is thus not exactly the inverse of `precision_`.
    prob_nonzero_ : ndarray of shape (p, p)
        With `select`, the probability of each edge.
    posterior_ : Posterior
        Draws of "partial_correlation", "precision" and "alpha"; with `select`, also of "n_nonzero".
        `summary` shows each pair once.

    Examples
    --------
    >>> S = [[2.0, 1.0, 0.5], [1.0, 2.0, 1.0], [0.5, 1.0, 2.0]]
    >>> fit = GraphicalLasso(random_state=0).fit_covariance(S, n=500)
    >>> fit.partial_correlation_interval()[0, 1:, 0] > 0
    array([ True, False])
    >>> sorted(fit.set_params(select=True).fit_covariance(S, n=500).selected().index)
    [('x0', 'x1'), ('x1', 'x2')]
    """

    assume_centered: bool = False
    impute: bool = False
    copula: bool = False
    zeros: Any = None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Sample the posterior, given an (n, p) array or data frame. `y` is ignored."""
        with self._fitting():
            X = as_ordinal(plain("X", X)) if checks.flag("copula", self.copula) else plain("X", X)
            table, names = checked_table(self, X, fitting=True, allow_nan=True)
            if not checks.flag("impute", self.impute):
                refuse_non_finite("X", table, names, remedy="Set impute=True to keep such rows.")
            self._keep_graph(self._analysis(X, names).fit_rows(table))
        return self

    def fit_covariance(self, S: Any, n: int) -> Self:
        """Sample the posterior, given only the covariance of n rows, with divisor n."""
        with self._fitting():
            if checks.flag("impute", self.impute):
                raise InputError("impute needs the rows, and not their covariance.")
            S = rows_like_columns(plain("S", S))
            matrix, names = checked_table(self, S, fitting=True, name="S")
            self._keep_graph(self._analysis(S, names).fit_covariance(matrix, n))
        return self

    @property
    def covariance_(self) -> np.ndarray:
        """The posterior mean of the covariance. It inverts every draw, so keep the result."""
        draws, diagonal = self._result().draws, np.diag(self.precision_)
        scale = np.sqrt(np.outer(diagonal, diagonal))
        if isinstance(draws, NetworkDraws):
            total = sum(np.linalg.inv(matrix / scale) for matrix in draws.matrices())
            return total / draws["alpha"].size / scale
        return np.linalg.inv(draws["precision"] / scale).mean(axis=(0, 1)) / scale

    def precision_interval(self, level: float = 0.95) -> np.ndarray:
        """Equal-tailed credible intervals, of shape (p, p, 2)."""
        return self._fitted().interval("precision", level)

    def partial_correlation_interval(self, level: float = 0.95) -> np.ndarray:
        """Intervals for each pair's correlation given all other columns, of shape (p, p, 2)."""
        return self._fitted().interval("partial_correlation", level)

    def node_strength(self, level: float = 0.95) -> pd.DataFrame:
        """Each node's sum of absolute partial correlations: mean, sd, lower and upper."""
        return self._fitted().node_strength(level)

    def to_networkx(self, fdr: float = 0.05, *, level: float = 0.95) -> "Graph":
        """The nodes and the edges that were found; see `Posterior.to_networkx`."""
        return self._fitted().to_networkx(fdr, level=level)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse, tags.input_tags.allow_nan = True, bool(self.impute)
        return tags

    def _analysis(self, table: Any, names: list[str]) -> GraphAnalysis:
        centre = not checks.flag("assume_centered", self.assume_centered)
        how = self._settings(), self._priors(), centre, self.copula
        return GraphAnalysis(names, *how, self.zeros, has_numbered_columns(table))

    def _keep_graph(self, result: Result) -> None:
        draws = self._keep(result).draws
        self.precision_ = draws.mean("precision")
        self.partial_correlation_ = draws.mean("partial_correlation")

    def _probabilities_of(self, result: Result) -> np.ndarray:
        return cast(NetworkDraws, result.draws).probability()
