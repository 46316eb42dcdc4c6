"""A trend with few changes."""

import numpy as np
import scipy

from proxmcmc._core.distributions import InverseGamma
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import selection
from proxmcmc.analyses.priors import Priors
from proxmcmc.families import FAMILIES
from proxmcmc.model.selection.regression import Knots, SparseRegression
from proxmcmc.posterior.knot_draws import KnotDraws


class SparseTrend:
    """States the `model`, and restores its draws. In the model x runs from −½ to ½.

    Parameters
    ----------
    distinct : ndarray
        The sorted x. Dates are counted in days.
    labels : tuple of str
        Their names.
    places : ndarray
        The index in them of each y.
    """

    def __init__(
        self,
        distinct: np.ndarray,
        labels: tuple[str, ...],
        places: np.ndarray,
        y: np.ndarray,
        order: int,
        priors: Priors,
    ) -> None:
        self._labels = labels
        span = np.ptp(distinct)
        self._span = float(span / np.timedelta64(1, "D") if distinct.dtype.kind == "M" else span)
        self._x, self._order = (distinct - distinct[0]) / span - 0.5, order
        # The polynomial is free, so the priors and the arithmetic go by what it leaves.
        centred = y - y.mean()
        self._line = np.polynomial.polynomial.polyfit(self._x[places], centred, order)
        left = centred - np.polynomial.polynomial.polyval(self._x, self._line)[places]
        self._line[0] += y.mean()
        spread = max(float(left.std()), 1e-10 * float(y.std()))
        self._scale = spread if priors.standardize else 1.0
        y, spread = left / self._scale, spread / self._scale
        counts, family = np.bincount(places), FAMILIES["gaussian"]
        means, roots = np.bincount(places, y) / counts, np.sqrt(counts)
        sizes = np.ones(len(counts) - order - 1, int)
        # Slopes and curvatures over the whole range can be many times the response's spread.
        alpha = InverseGamma(shape=1, scale=0.5 * 4**order * spread)
        self._floored = priors.sigma2 is None
        # The sum of squares is a difference of larger ones, so σ² gets a higher floor than usual.
        self.model = SparseRegression(
            family,
            roots * means,
            np.zeros(len(counts)),
            roots * self._x ** np.arange(order + 1)[:, None],
            Knots(self._x, roots, order),
            np.arange(len(sizes) + 1),
            len(y),
            float(np.sum((y - means[places]) ** 2)),
            **selection.prior_facts(
                priors, family, alpha, (len(y) * spread / 10) ** 2, sizes, len(y) - order - 1
            ),
        )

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
        table = scipy.sparse.csr_array(parts, (jumps.shape[0], len(self._labels)))
        polynomial = (values["free"] * scale + self._line) / self._span ** np.arange(order + 1)
        arrays = {name: values[name] for name in ("sigma2", "alpha", "n_nonzero")}
        arrays["sigma2"] = arrays["sigma2"] * scale**2
        probability = np.r_[0, values["probability"], np.zeros(order)]
        draws = KnotDraws(
            arrays, dict.fromkeys(KnotDraws.formed, (self._labels,)), table, probability
        )
        return draws.about(self._x * self._span, polynomial)
