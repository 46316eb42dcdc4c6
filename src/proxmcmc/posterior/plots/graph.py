"""The graph of partial correlations."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.plots.style import BLUE, LITERAL, RED, Layout, shortened


class Network(NamedTuple):
    draws: Draws
    names: list[str]

    def layout(self) -> Layout:
        return (1, 1), (8, 5.5 if self.draws.shape("precision")[0] <= 16 else 8)

    def draw(self, panels: Any, level: float) -> str:
        (axes,), names = panels, shortened(self.names, 24)
        means = self.draws["partial_correlation"].mean(axis=(0, 1))
        ends, count = self.draws.interval("partial_correlation", level), len(names)
        edges = np.argwhere(np.triu((ends[..., 0] > 0) | (ends[..., 1] < 0), 1))
        angles = np.pi / 2 - 2 * np.pi * np.arange(count) / count
        points = np.column_stack([np.cos(angles), np.sin(angles)])
        for pair in sorted(map(tuple, edges), key=lambda pair: abs(means[pair])):
            size, colour = abs(means[pair]), BLUE if means[pair] > 0 else RED
            line = points[list(pair)]
            axes.plot(
                *line.T, color=colour, linewidth=0.5 + 7 * size, alpha=min(0.3 + 1.5 * size, 1)
            )
            if len(edges) <= 15:
                box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                place = 0.55 * line[0] + 0.45 * line[1]
                axes.text(
                    *place, f"{means[pair]:.2f}", fontsize=8, ha="center", va="center", bbox=box
                )
        axes.scatter(*points.T, s=min(90, 1500 / count), color="0.25", zorder=3)
        for name, (x, y), angle in zip(names, points, np.degrees(angles), strict=True):
            if count > 16:
                turn = {"rotation": angle + 180 * (x < 0), "rotation_mode": "anchor"}
                style = {
                    "ha": "right" if x < 0 else "left",
                    "fontsize": min(9, 600 / count),
                    **turn,
                }
            else:
                style = {"ha": "center" if abs(x) < 0.1 else "right" if x < 0 else "left"}
            axes.text(1.1 * x, 1.1 * y, name, va="center", **style, **LITERAL)
        for colour, label in ((BLUE, "positive"), (RED, "negative")):
            axes.plot([], [], color=colour, linewidth=3, label=label)
        reach = 1.2 + (count > 16) * 0.02 * max(map(len, names))
        axes.set(aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
        axes.set_axis_off()
        return (
            f"A line joins the {len(edges)} of {count * (count - 1) // 2} pairs whose partial "
            f"correlation has a {100 * level:g}% interval that excludes zero. Thicker is stronger."
        )
