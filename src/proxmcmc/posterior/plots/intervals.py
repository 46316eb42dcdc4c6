"""An interval for each coefficient."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.estimates import equal_tailed
from proxmcmc.posterior.plots.style import BLUE, GREY, LITERAL, RED, Layout, open_frame, shortened

_MOST = 40


class Intervals(NamedTuple):
    draws: Draws
    names: list[str] | None = None
    spreads: list[float] | None = None  # of the columns, if they are to be put on one scale
    note: str = ""

    def layout(self) -> Layout:
        return (1, 1), (8, 1.1 + 0.23 * min(len(self.draws.rows(next(iter(self.draws)))), _MOST))

    def draw(self, panels: Any, level: float) -> str:
        (axes,), name = panels, next(iter(self.draws))
        draws, names = self.draws.flat(name), self.names or self.draws.rows(name)
        shown = np.sort(strongest(draws)[:_MOST])
        chosen = draws[..., shown] * np.array(self.spreads or np.ones(len(names)))[shown]
        means = chosen.mean(axis=(0, 1))
        if len(shown) < len(names):
            order = np.argsort(-means)
            shown, chosen, means = shown[order], chosen[..., order], means[order]
        lower, upper = equal_tailed(chosen, level, axis=(0, 1)).T
        colours, places = (
            np.where(lower > 0, BLUE, np.where(upper < 0, RED, GREY)),
            np.arange(len(shown)),
        )
        axes.axvline(0, color="0.8", linewidth=1, zorder=0)
        axes.hlines(places, lower, upper, colors=colours, linewidth=2)
        axes.scatter(means, places, c=colours, s=22, zorder=3)
        axes.set_yticks(places, shortened([names[index] for index in shown]), fontsize=9, **LITERAL)
        axes.set_ylim(len(shown) - 0.4, -0.6)
        unit = "coefficient × its column's standard deviation" if self.spreads else name
        unit = "coefficient" if unit == "coef" else unit
        axes.set_xlabel(f"{unit}: mean and {100 * level:g}% interval", **LITERAL)
        open_frame(axes)
        caption = "Coloured intervals exclude zero." + self.note
        if self.spreads:
            caption += " Each is scaled by its column's spread, so that sizes can be compared."
        if len(shown) < len(names):
            axes.set_title(
                f"The {len(shown)} of {len(names):,} that lie furthest from zero", fontsize=10
            )
            caption += " They are picked by |mean| / sd."
        return caption


def strongest(draws: np.ndarray) -> np.ndarray:
    """The entries of (chain, draw, k) draws, from the largest |mean| / sd down."""
    sd = draws.std(axis=(0, 1))
    return np.argsort(
        -np.abs(draws.mean(axis=(0, 1))) / np.where(sd > 0, sd, np.inf), kind="stable"
    )
