"""The result of trend filtering."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from proxmcmc._core.errors import InputError, warn
from proxmcmc.families import FAMILIES
from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.plots.discoveries import Changes
from proxmcmc.posterior.plots.style import Picture
from proxmcmc.posterior.plots.trend import Band
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.sparse_draws import SparseDraws
from proxmcmc.tables.arrays import checked_places
from proxmcmc.tables.cycles import waves


@dataclass(frozen=True, kw_only=True)
class Trend(Kind):
    """`x` holds the sorted distinct places: numbers, or if `dated` dates in ISO form. A cycle
    has a `period`, and the `harmonics` of `waves`."""

    name = "trend"

    x: list[Any]
    dated: bool
    order: int
    x_name: str
    response: str
    period: float | None = None
    harmonics: list[int] = field(default_factory=list)

    @property
    def places(self) -> np.ndarray:
        return np.array(self.x, "datetime64[us]" if self.dated else float)

    def waves(self, x: np.ndarray) -> np.ndarray:
        return waves(x, self.period, self.harmonics) if self.period else np.zeros((len(x), 0))

    def cycle(self, draws: Draws) -> np.ndarray | None:
        """Its mean at each place."""
        return self.waves(self.places) @ draws.mean("cycle") if self.period else None

    def responses(self, x: np.ndarray) -> Responses:
        plain = interpolation(self.places, x, self.order)
        if not self.period:
            return plain
        return replace(plain, rows=scipy.sparse.hstack([plain.rows, self.waves(x)], "csr"))

    def ends(self, draws: Draws) -> np.ndarray:
        """The draws of the trend alone, at the first and the last place."""
        plain = interpolation(self.places, self.places[[0, -1]], self.order).rows
        no_cycle = np.zeros_like(self.waves(self.places[:2]))
        return draws.multiplier()(scipy.sparse.hstack([plain, no_cycle], "csr"))

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        band = Band(
            draws,
            observed,
            self.places,
            self.order == 0,
            self.x_name,
            self.response,
            self.cycle(draws),
        )
        found = self.discoveries(draws)
        return band if found is None else Changes(band, found, self.order)

    def discoveries(self, draws: Draws) -> Discoveries | None:
        if not isinstance(draws, SparseDraws):
            return None
        names = pd.Index(self.places, name=self.x_name)
        return Discoveries(draws, names, names.tolist(), np.arange(len(names)), True, "change")

    def arrange(self, summary: pd.DataFrame) -> pd.DataFrame:
        """The probability of a change stands in the row of its place."""
        if "prob_nonzero" not in summary:
            return summary
        places, shown = len(self.x), summary.copy()
        shown["prob_nonzero"] = summary["prob_nonzero"].shift(-places)
        return pd.concat([shown[:places], shown[2 * places :]])

    def at(self, draws: Draws, X: Any, for_intervals: bool = False) -> Responses:
        x, places = checked_places(X), self.places
        responses = self.responses(x)
        if for_intervals and (x.min() < places[0] or x.max() > places[-1]):
            warn("Beyond the fitted x these intervals assume that the trend does not change again.")
        return responses


def interpolation(places: np.ndarray, x: np.ndarray, order: int) -> Responses:
    """The nearest place at order 0, and otherwise straight lines between and beyond them."""
    if x.dtype != places.dtype:
        raise InputError(
            f"x must hold {'numbers' if x.dtype.kind == 'M' else 'dates'}, as in the fit."
        )
    left = np.clip(np.searchsorted(places, x) - 1, 0, len(places) - 2)
    share = (x - places[left]) / np.diff(places)[left]
    share = share if order else 1.0 * (share > 0.5)
    weights = np.r_[1 - share, share], (np.tile(np.arange(len(x)), 2), np.r_[left, left + 1])
    rows = scipy.sparse.csr_array(weights, (len(x), len(places)))
    return Responses(FAMILIES["gaussian"], rows, np.zeros(len(x)))
