"""Pictures of fits with exact zeros."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.plots.style import BLUE, GREY, LITERAL, RED, Layout, open_frame, shortened
from proxmcmc.posterior.plots.trend import Band

_FEWEST, _MOST, _NOTABLE = 8, 40, 0.05  # rows; and the probability that earns one
_OF_A_BLOCK = 2  # its strongest entries, if there is no room for all
_SET = "#e08214"


class Effects(NamedTuple):
    """The most probable effects: that probability, and their size if they are not zero."""

    found: Discoveries
    spreads: list[float] | None
    fdr: float
    note: str = ""

    def layout(self) -> Layout:
        return (1, 2), (8, 1.5 + 0.23 * len(self._shown()))

    def draw(self, panels: Any, level: float) -> str:
        (left, right), shown = panels, self._shown()
        table, places = self.found.given_nonzero(shown, level), np.arange(len(shown))
        scales = np.array(self.spreads)[shown] if self.spreads else 1.0
        # An interval that leaves out zero would look like a finding, however improbable it is.
        scales = np.where(table["prob_nonzero"] > _NOTABLE, scales, np.nan)
        chosen = np.isin(shown, self.found.ranked[: self.found.count(self.fdr)])
        colours = np.where(chosen, np.where(table["mean"] > 0, BLUE, RED), GREY).tolist()
        left.barh(places, table["prob_nonzero"], height=0.6, color=colours or GREY)
        left.set_yticks(places, shortened(list(table.index)), fontsize=9, **LITERAL)
        left.set(xlim=(0, 1.02), xlabel="probability that it is not zero")
        right.axvline(0, color="0.8", linewidth=1, zorder=0)
        right.hlines(places, table["lower"] * scales, table["upper"] * scales, colours, linewidth=2)
        right.scatter(table["mean"] * scales, places, c=colours, s=22, zorder=3)
        size = "coefficient × its column's sd" if self.spreads else "coefficient"
        right.set(yticks=[], xlabel=f"{size}, if not zero:\nmean and {100 * level:g}% interval")
        for axes in panels:
            axes.set_ylim(max(len(shown), 1) - 0.4, -0.6)
            open_frame(axes)
        right.spines["left"].set_visible(False)
        caption = f"Discoveries at a false discovery rate of {100 * self.fdr:g}% are in colour."
        caption += self.note
        if self._mark_sets(left, shown, table["prob_nonzero"].to_numpy(), level):
            caption += (
                " Of the columns in one set at least one matters, but the data cannot say which."
            )
        if np.isnan(scales).any():
            caption += f" No size is shown below a probability of {_NOTABLE:g}."
        if len(shown) < (total := np.sum(self.found.blocks >= 0)):
            left.set_title(f"The {len(shown)} most probable of {total:,}", fontsize=10, loc="left")
            if not np.array_equal(shown, self.found.ranked[: len(shown)]):
                caption += f" Of a group or a text column, the {_OF_A_BLOCK} strongest are shown."
        return caption

    def _shown(self) -> np.ndarray:
        found, ranked = self.found, self.found.ranked
        notable = ranked[found.draws.probability[ranked] > _NOTABLE]
        if len(notable) > _MOST:  # or the levels of one column could fill the picture
            values = map(found.draws.nonzero, notable)
            sizes = pd.Series([abs(x.mean()) / (x.std() + 1e-300) for x in values])
            ranks = sizes.groupby(found.blocks[notable]).rank(method="first", ascending=False)
            return notable[ranks.to_numpy() <= _OF_A_BLOCK][:_MOST]
        return ranked[: max(len(notable), _FEWEST)]

    def _mark_sets(self, axes: Any, shown: np.ndarray, heights: np.ndarray, level: float) -> bool:
        several = [x for x in self.found.sets(level) if len(set(self.found.blocks[x])) > 1]
        for number, members in enumerate(several, 1):
            for row in np.flatnonzero(np.isin(shown, members)):
                inside = heights[row] > 0.8
                style = {"ha": "right", "color": "white"} if inside else {"color": _SET}
                axes.text(
                    heights[row] + (-0.02 if inside else 0.02),
                    row,
                    f"set {number}",
                    fontsize=8,
                    va="center",
                    **style,
                )
        return bool(several)


class Changes(NamedTuple):
    """A trend, above the probability of a change at each place."""

    band: Band
    found: Discoveries
    order: int

    def layout(self) -> Layout:
        return (2, 1), (8, 5.6)

    def draw(self, panels: Any, level: float) -> str:
        (above, below), x = panels, self.band.x
        caption = self.band.draw([above], level)
        for members in self.found.sets(level):
            first, last = members[0], members[-1]
            after = x[min(last + 1, len(x) - 1)]
            ends = x[first] - (x[first] - x[first - 1]) / 2, x[last] + (after - x[last]) / 2
            below.axvspan(*ends, color=_SET, alpha=0.2, linewidth=0)
        probability = self.found.draws.probability
        below.vlines(x[probability > 0], 0, probability[probability > 0], BLUE, linewidth=1.5)
        below.sharex(above)
        below.set_xlabel(above.get_xlabel(), **LITERAL)
        above.set_xlabel("")
        below.set_ylabel(
            f"probability of a change\nin {('level', 'slope', 'curvature')[self.order]}"
        )
        below.set_ylim(0, np.clip(1.3 * probability.max(), 0.05, 1))
        open_frame(below)
        return f"{caption} Each shaded stretch holds a change, with probability {100 * level:g}%."
