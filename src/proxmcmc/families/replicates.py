"""The data, beside data that the fit would give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

_RARE = 0.005  # the share of replicates that may be as extreme as the data


@dataclass(frozen=True, eq=False)
class Replicates:
    """`eta` and `simulated` have a row for each of some draws, and `own` has the family's
    parameters at those.

    If the model is right, a draw's residuals are as good as simulated ones, however many columns
    were fitted. So a check that compares them needs no correction for that.
    """

    y: np.ndarray
    offset: np.ndarray
    eta: np.ndarray
    simulated: np.ndarray
    own: Mapping[str, np.ndarray]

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


def too_few(events: int, rows: int, what: str) -> list[str]:
    if events >= min(10, rows / 5):
        return []
    return [
        f"There are very few events: {events} of {rows:,} rows {what}. That says little, so the "
        "intervals rest on the prior. Keep only the few columns that you expect to matter, compare "
        "another alpha_prior, or gather more such rows."
    ]
