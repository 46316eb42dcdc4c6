"""A trend with few changes."""

import numpy as np
import scipy

from proxmcmc._core.distributions import InverseGamma
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import selection
from proxmcmc.analyses.priors import Priors
from proxmcmc.families import FAMILIES
from proxmcmc.model.gaps import Imputer
from proxmcmc.model.selection.regression import Knots, SparseRegression
from proxmcmc.posterior.draws import Labels
from proxmcmc.posterior.knot_draws import KnotDraws
from proxmcmc.posterior.responses import Responses


class SparseTrend:
    """States the `model`, and restores its draws. In the model x runs from −½ to ½.

    Parameters
    ----------
    distinct : ndarray
        The sorted x. Dates are counted in days.
    labels : dict
        Of the draws.
    places : ndarray
        The index in them of each observed response.
    waves : ndarray
        Of the cycle, with a row for each place.
    """

    imputer: Imputer | None = None

    def __init__(
        self,
        distinct: np.ndarray,
        labels: dict[str, Labels],
        places: np.ndarray,
        observed: Responses,
        waves: np.ndarray,
        order: int,
        priors: Priors,
    ) -> None:
        self._labels, self._observed = labels, observed
        span = np.ptp(distinct)
        self._span = float(span / np.timedelta64(1, "D") if distinct.dtype.kind == "M" else span)
        self._x, self._order = (distinct - distinct[0]) / span - 0.5, order
        y, count = observed.observed, observed.count
        weights = np.ones(len(y)) if observed.weights is None else observed.weights
        counts, family = np.bincount(places, weights), FAMILIES["gaussian"]
        roots, centre = np.sqrt(counts), np.average(y, weights=weights)
        # The polynomial and the cycle are free, so priors and arithmetic go by what they leave.
        free = np.c_[self._x[:, None] ** np.arange(order + 1), waves]
        basis, triangle = np.linalg.qr(roots[:, None] * free)
        self._mixing = np.linalg.inv(triangle)
        self._line = self._mixing @ (np.bincount(places, weights * (y - centre)) / roots @ basis)
        left = y - centre - (free @ self._line)[places]
        self._line[0] += centre
        self._mixing[:, : order + 1] = np.eye(free.shape[1], order + 1)
        spread = max(float(np.sqrt(weights @ left**2 / count)), 1e-10 * float(y.std()))
        self._scale = spread if priors.standardize else 1.0
        y, spread = left / self._scale, spread / self._scale
        means = np.bincount(places, weights * y) / counts
        sizes = np.ones(len(counts) - order - 1, int)
        # Slopes and curvatures over the whole range can be many times the response's spread.
        alpha = InverseGamma(shape=1, scale=0.5 * 4**order * spread)
        self._floored = priors.sigma2 is None
        # The sum of squares is a difference of larger ones, so σ² gets a higher floor than usual.
        self.model = SparseRegression(
            family,
            roots * means,
            np.zeros(len(counts)),
            np.ascontiguousarray(roots * (free @ self._mixing).T),
            Knots(self._x, roots, order),
            np.arange(len(sizes) + 1),
            count,
            float(weights @ (y - means[places]) ** 2),
            **selection.prior_facts(
                priors, family, alpha, (count * spread / 10) ** 2, sizes, count - free.shape[1]
            ),
        )

    def observed(self, values: Values) -> Responses:
        return self._observed

    def in_words(self) -> list[str]:
        return selection.in_words(self.model, "places for a change")

    def checks(self, values: Values) -> tuple[str, ...]:
        """The sum of squares has a rounding error of about ε times the squares of its terms."""
        jumps, x = values["coef"], self._x
        reach = self.model.rows * (x[-1] - x[jumps.indices]) ** (2 * self._order + 1)
        rounding = np.finfo(float).eps * np.sum(jumps.data**2 * reach) / values["sigma2"].sum()
        floor = 2 * self.model.own["sigma2"].scale / self.model.rows / values["sigma2"].mean()
        imprecise = (
            "The noise is too small, beside the trend's changes, for select=True to work out "
            "precisely, so σ² and the intervals may be far too large. If that matters, take a "
            "lower order, or fit again without select."
        )
        crowded = selection.crowding(self.model, values)
        return (*crowded, imprecise) if rounding > 1 or (self._floored and floor > 0.1) else crowded

    def restore(self, values: Values) -> KnotDraws:
        scale, order, jumps = self._scale, self._order, values["coef"]
        parts = jumps.data * scale / self._span**order, jumps.indices + 1, jumps.indptr
        table = scipy.sparse.csr_array(parts, (jumps.shape[0], len(self._x)))
        polynomial, cycle = np.split(
            values["free"] @ self._mixing.T * scale + self._line, [order + 1], 2
        )
        polynomial = polynomial / self._span ** np.arange(order + 1)
        arrays = {"cycle": cycle} if cycle.size else {}
        arrays |= {name: values[name] for name in ("sigma2", "alpha", "n_nonzero")}
        arrays["sigma2"] = arrays["sigma2"] * scale**2
        probability = np.r_[0, values["probability"], np.zeros(order)]
        draws = KnotDraws(arrays, self._labels, table, probability)
        return draws.about(self._x * self._span, polynomial)
