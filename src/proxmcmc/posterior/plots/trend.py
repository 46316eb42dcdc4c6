"""A trend with its band."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.plots.style import BLUE, GREY, LITERAL, RED, Layout, open_frame, shortened
from proxmcmc.posterior.responses import Responses


class Band(NamedTuple):
    draws: Draws
    seen: Responses | None
    x: np.ndarray
    steps: bool
    x_name: str
    response: str
    cycle: np.ndarray | None = None

    def layout(self) -> Layout:
        return (1, 1), (8, 4.2)

    def draw(self, panels: Any, level: float) -> str:
        (axes,), seen, x, steps = panels, self.seen, self.x, self.steps
        if seen is not None:
            places = np.rint(seen.rows[:, : len(x)] @ np.arange(len(x))).astype(int)
            many = len(places) > 2000
            axes.scatter(
                x[places],
                seen.observed,
                s=9,
                color=GREY,
                linewidths=0,
                label="data",
                rasterized=many,
            )
        band = {"color": BLUE, "alpha": 0.25, "linewidth": 0, "label": f"{100 * level:g}% interval"}
        axes.fill_between(
            x, *self.draws.interval("trend", level).T, step="mid" if steps else None, **band
        )
        line = {"color": BLUE, "drawstyle": "steps-mid" if steps else "default", "label": "trend"}
        axes.plot(x, self.draws.mean("trend"), **line)
        if self.cycle is not None:
            both = self.draws.mean("trend") + self.cycle
            axes.plot(
                x, both, color=RED, linewidth=0.5, alpha=0.7, zorder=1, label="with its cycle"
            )
        axes.set_xlabel(shortened([self.x_name], 80)[0], **LITERAL)
        axes.set_ylabel(shortened([self.response])[0], **LITERAL)
        if x.dtype.kind == "M":
            from matplotlib.dates import ConciseDateFormatter

            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
        open_frame(axes)
        return "The band is for the trend at each x by itself. A new observation varies more."
