"""Trend filtering."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from sklearn.base import RegressorMixin

from proxmcmc._core.distributions import Distribution
from proxmcmc.analyses.trend import fit_trend
from proxmcmc.estimators.selecting import Selecting
from proxmcmc.estimators.validation import checked_response
from proxmcmc.posterior.kinds.trend import Trend
from proxmcmc.tables.alignment import paired
from proxmcmc.tables.arrays import checked_places
from proxmcmc.tables.containers import plain
from proxmcmc.tables.meaning import name_of
from proxmcmc.tables.weights import checked_weights, without_zeros


@dataclass(kw_only=True, eq=False, repr=False)
class TrendFilter(RegressorMixin, Selecting):
    """A trend through noisy points, with a penalty on the total variation of a derivative.

    x is mapped to [0, 1], so the prior means the same for any number of points. They may be uneven,
    tied and in any order. The other parameters are those of `Lasso`.

    Parameters
    ----------
    order : {0, 1, 2}, default 1
        The derivative that is penalised: the trend favours steps, straight pieces or parabolas.
    shape : str or list of str, optional
        "increasing" or "decreasing", and "convex" or "concave". It holds in every draw.
    period : float, optional
        Adds a cycle of that length, with no penalty, so that the trend leaves out the seasons. It
        is in the units of x. For dates it is days, a timedelta, or "year", "month", "week" or
        "day".
    select : bool, default False
        The derivative changes at only a few places, which are learned. It does not take a `shape`.

    Attributes
    ----------
    x_ : ndarray
        The sorted distinct x.
    trend_ : ndarray
        The posterior mean there.
    cycle_ : ndarray
        With a `period`, the cycle's mean there. `predict` adds the two.
    prob_nonzero_ : ndarray
        With `select`, the probability of a change there. A step is put at the first x of its new
        level.
    posterior_ : Posterior
        Draws of "trend", "sigma2" and "alpha". With `select`, also of "n_nonzero", and of "change":
        the jump in the derivative at each place, per unit of x, or per day. With a `period`, also
        of "cycle": the coefficients of its sines and cosines.

    Examples
    --------
    >>> x = np.arange(40)
    >>> y = (x >= 20) + np.random.default_rng(0).normal(0, 0.1, 40)
    >>> fit = TrendFilter(order=0, random_state=0).fit(x, y)
    >>> int(np.diff(fit.trend_).argmax())
    19
    """

    order: int = 1
    shape: str | Sequence[str] | None = None
    period: Any = None
    sigma2_prior: Distribution | None = None

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior. X is a vector, or a table of one column, of numbers or dates. A
        weight of 2 is a row seen twice."""
        with self._fitting():
            X, y, weights = paired(X, y=y, sample_weight=sample_weight)
            x, names = checked_places(X), (name_of(X, "x"), name_of(y, "y"))
            weights, x, y = without_zeros(checked_weights(weights, len(x)), x, y)
            data = x, checked_response(y, len(x)), names
            options = self.order, self.shape, self.period, weights
            result = self._keep(fit_trend(*data, self._settings(), self._priors(), *options))
            self.x_, self.trend_ = np.unique(x), result.draws.mean("trend")
            self.__dict__.pop("cycle_", None)
            if self.period is not None:
                self.cycle_ = cast(Trend, result.kind).cycle(result.draws)
        return self

    def trend_interval(self, level: float = 0.95) -> np.ndarray:
        """Pointwise credible intervals at `x_`, of shape (len(x_), 2)."""
        return self._fitted().interval("trend", level)

    def predict(self, X: Any) -> np.ndarray:
        """The posterior mean: of the nearest `x_` at order 0, and otherwise along straight lines
        between them and beyond the ends."""
        return self._result().at(plain("x", X)).mean()

    def predict_interval(self, X: Any, level: float = 0.95) -> np.ndarray:
        """Intervals for a new observation at each x, noise included, of shape (n, 2)."""
        return self._result().at(plain("x", X), for_intervals=True).interval(level)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The R² of `predict`."""
        return float(super().score(*paired(X, y=y, sample_weight=sample_weight)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        return tags
