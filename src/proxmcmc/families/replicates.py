"""The data, beside data that the fit would give."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

_RARE = 0.005  # the share of replicates that may be as extreme as the data
_SUSPECTS = 20  # columns that get a closer look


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
        self,
        residuals: np.ndarray,
        variances: np.ndarray,
        least: float,
        exact: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> list[str]:
        """Those whose product with the residuals is beyond chance, and amounts to a slope of
        `least` for each of their standard deviations. The clearest comes first, and the fit itself
        counts as a column. If the residuals are not independent, `exact` gives the variances of the
        products with some columns."""
        shares, rows = variances / variances.sum(), self.rows
        means = shares @ rows
        sparse = scipy.sparse.issparse(rows)
        squares = shares @ rows**2 - means**2 if sparse else shares @ (rows - means) ** 2
        rough = abs(residuals @ rows - means * residuals.sum()) / np.sqrt(abs(squares) + 1e-300)
        which = np.argsort(-rough * (squares > 1e-14 * means**2))[:_SUSPECTS]
        which = which[squares[which] > 1e-14 * means[which] ** 2]
        table = np.c_[rows[:, which].toarray() if sparse else rows[:, which], self.eta.mean(axis=0)]
        table -= shares @ table
        table /= np.sqrt(shares @ table**2) + 1e-300
        products = abs(residuals @ table)
        # By their own squares too, since a few rows that stand out would be far from normal.
        spreads = (
            np.maximum(variances.sum(), residuals**2 @ table**2) if exact is None else exact(table)
        )
        scores = products / np.sqrt(np.maximum(spreads, 1e-9 * variances.sum()))
        limit = -scipy.special.ndtri(_RARE / (len(means) + 1))
        clear = (scores > limit) & (products > least * variances.sum())
        names = [*(repr(self.names[at]) for at in which), "the fit as a whole"]
        return [names[at] for at in np.argsort(-scores) if clear[at]]


def too_few(events: int, rows: int, what: str) -> list[str]:
    if events >= min(10, rows / 5):
        return []
    return [
        f"There are very few events: {events} of {rows:,} rows {what}. That says little, so the "
        "intervals rest on the prior. Keep only the few columns that you expect to matter, compare "
        "another alpha_prior, or gather more such rows."
    ]
