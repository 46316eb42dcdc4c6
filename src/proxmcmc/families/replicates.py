"""The data, beside data that the fit would give."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

_RARE = 0.005  # the share of replicates that may be as extreme as the data


@dataclass(frozen=True, eq=False)
class Replicates:
    """`eta` and `simulated` have a row for each of some draws, and `own` has the family's
    parameters at those. `rows` are the predictors, dense or sparse, whose columns have `names`.

    If the model is right, a draw's residuals are as good as simulated ones, however many columns
    were fitted. So a check that compares them needs no correction for that.
    """

    y: np.ndarray
    offset: np.ndarray
    eta: np.ndarray
    simulated: np.ndarray
    own: Mapping[str, np.ndarray]
    rows: Any = None
    names: Sequence[str] = ()

    def excess(self, statistic: Callable[[np.ndarray], np.ndarray], least: float) -> float | None:
        """The data's statistic, if it is beyond chance and also `least` above the replicates'. With
        many rows the first alone would find faults too small to matter.

        `statistic` takes responses of the shape of `eta`, and gives a number for each draw.
        """
        with np.errstate(all="ignore"):
            seen = np.nan_to_num(statistic(np.broadcast_to(self.y, self.eta.shape)))
            expected = np.nan_to_num(statistic(self.simulated))
            telling = np.mean(expected >= seen) <= _RARE and np.median(seen - expected) >= least
        return float(np.median(seen)) if telling else None

    def columns_along(
        self, residuals: np.ndarray, variances: np.ndarray, least: float
    ) -> list[str]:
        """Those whose product with independent residuals is beyond chance, and amounts to a slope
        of `least` for each of their standard deviations. The clearest comes first, and the fit
        itself counts as a column."""
        shares, fit = variances / variances.sum(), self.eta.mean(axis=0)[:, None]
        found = []
        for table in (self.rows, fit):
            means = shares @ table
            if scipy.sparse.issparse(table):
                spreads = np.sqrt(np.maximum(shares @ table**2 - means**2, 0))
            else:
                spreads = np.sqrt(shares @ (table - means) ** 2)
            spreads[spreads <= 1e-7 * abs(means)] = np.inf
            # A few rows that stand out from the rest would be far from normal.
            own = (residuals**2 @ (table**2) - 2 * means * (residuals**2 @ table)) / variances.sum()
            own = np.sqrt(np.maximum(own + means**2 * (residuals @ residuals) / variances.sum(), 0))
            products = (residuals @ table - means * residuals.sum()) / variances.sum()
            found.append([abs(products) / spreads, abs(products) / np.maximum(spreads, own)])
        slopes, scores = np.hstack(found)
        scores *= np.sqrt(variances.sum())
        clear = (scores > -scipy.special.ndtri(_RARE / len(scores))) & (slopes > least)
        names = [*map(repr, self.names), "the fit as a whole"]
        return [names[at] for at in np.argsort(-scores) if clear[at]]


def too_few(events: int, rows: int, what: str) -> list[str]:
    if events >= min(10, rows / 5):
        return []
    return [
        f"There are very few events: {events} of {rows:,} rows {what}. That says little, so the "
        "intervals rest on the prior. Keep only the few columns that you expect to matter, compare "
        "another alpha_prior, or gather more such rows."
    ]
