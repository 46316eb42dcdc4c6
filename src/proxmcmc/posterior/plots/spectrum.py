"""Coefficients along the axis that their columns' names spell out, such as a wavelength."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.plots.style import BLUE, LITERAL, Layout, open_frame, shortened
from proxmcmc.posterior.sparse_draws import SparseDraws

_FEWEST, _SHARE = 41, 0.95  # columns; with fewer, each has room for its name
_NUMBERED = re.compile(r"(\D*)(\d+(?:\.\d+)?)(\D*|\s*cm-1)")


def places_on_an_axis(names: list[str]) -> np.ndarray | None:
    """With NaN for a few other columns. Names like x1, x2, … only count, and those of genes or
    markers are unevenly spaced."""
    if len(names) < _FEWEST:
        return None
    parts = [_NUMBERED.fullmatch(name) for name in names]
    forms = Counter(part.group(1, 3) for part in parts if part)
    form, count = max(forms.items(), key=lambda item: item[1], default=(None, 0))
    if count < max(_SHARE * len(names), _FEWEST):
        return None
    places = np.array([float(x[2]) if x and x.group(1, 3) == form else np.nan for x in parts])
    known = places[~np.isnan(places)]
    steps = np.diff(known) * np.sign(known[-1] - known[0])
    even = steps.min() > 0 and np.quantile(steps, 0.95) <= 2 * np.quantile(steps, 0.05)
    return places if even and not (known.min() <= 1 and np.median(steps) == 1) else None


class Spectrum(NamedTuple):
    draws: Draws
    places: np.ndarray
    response: str

    def layout(self) -> Layout:
        return ((1, 2), (10, 3.6)) if isinstance(self.draws, SparseDraws) else ((1, 1), (8, 3.6))

    def draw(self, panels: Any, level: float) -> str:
        shown, axes = ~np.isnan(self.places), panels[-1]
        x, ends = self.places[shown], self.draws.interval("coef", level)[shown]
        axes.axhline(0, color="0.8", linewidth=1, zorder=0)
        axes.fill_between(x, *ends.T, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(x, self.draws.mean("coef")[shown], color=BLUE)
        axes.set_ylabel(f"effect on {shortened([self.response], 30)[0]}", **LITERAL)
        if isinstance(self.draws, SparseDraws):
            panels[0].vlines(x, 0, self.draws.probability[shown], BLUE, linewidth=1.5)
            panels[0].set(ylim=(0, None), ylabel="probability that it is not zero")
        for each in panels:
            each.set_xlabel("the number in the column's name")
            open_frame(each)
        others = f" The table has {np.sum(~shown)} other columns." * (not shown.all())
        return f"Each coefficient's mean and {100 * level:g}% interval, in their order.{others}"
