"""The graph of partial correlations."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from proxmcmc.posterior import networks
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.plots.arrangement import arranged
from proxmcmc.posterior.plots.style import BLUE, LITERAL, RED, Layout, shortened

_FAINTEST = 0.3  # the probability that earns an edge its line
_MOST_NUMBERS = 15
_EACH = 3  # lines for each node, on average, beyond which they hide the clusters
# Pale, so that names can be read over them, and neither blue nor red.
_CLUSTERS = ["#fdd49e", "#b8e0b0", "#d5c2e8", "#fff2a0", "#a9e0dc", "#e3c6ae", "#f7c8e0", "#d3dd9a"]


class Network(NamedTuple):
    draws: Draws
    names: list[str]
    fdr: float

    def layout(self) -> Layout:
        width = 8 if len(self.names) <= 60 else 12
        return (1, 1), (width, 5.5 if len(self.names) <= 16 else width)

    def draw(self, panels: Any, level: float) -> str:
        from matplotlib.collections import LineCollection
        from matplotlib.colors import to_rgba_array

        (axes,), count = panels, len(self.names)
        table, caption = self._edges(level)
        if len(table) > (most := max(_EACH * count, 30)):
            table = _strongest(table, most)
            caption += f" Only the {len(table):,} strongest are drawn."
        table = table.iloc[np.lexsort((table["mean"].abs(), table["shade"].round(1)))]
        (j, k), means, shades = (
            table.index.codes,
            table["mean"].to_numpy(),
            table["shade"].to_numpy(),
        )
        weights = np.zeros((count, count))
        weights[j, k] = weights[k, j] = abs(means) * shades * (shades >= 0.5)
        clusters = networks.clusters(networks.likely_ties(self.draws, self.names, level))
        places = arranged(weights, clusters)
        # Points for a distance of 1, if the picture gets its own size.
        unit = min(*(62 * np.array(self.layout()[1]) / (np.ptp(places, axis=0) + 1.2)), 90)
        colours = to_rgba_array([BLUE if mean > 0 else RED for mean in means])
        colours[:, 3] = shades**1.5
        widths = 0.3 + abs(means) * np.clip(unit / 6, 3, 11)
        axes.add_collection(
            LineCollection(
                list(np.stack([places[j], places[k]], 1)), colors=colours, linewidths=widths
            )
        )
        if len(table) <= _MOST_NUMBERS:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            for place, mean in zip(0.55 * places[j] + 0.45 * places[k], means, strict=True):
                axes.text(*place, f"{mean:.2f}", fontsize=8, ha="center", va="center", bbox=box)
        self._draw_nodes(axes, places, clusters, unit)
        for colour, label in ((BLUE, "positive"), (RED, "negative")):
            axes.plot([], [], color=colour, linewidth=3, label=label)
        (left, bottom), (right, top) = places.min(axis=0) - 0.6, places.max(axis=0) + 0.6
        axes.set(aspect="equal", xlim=(left, right), ylim=(bottom, top))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
        axes.set_axis_off()
        return f"{caption} Colours mark clusters, and a grey node has no likely edge."

    def _edges(self, level: float) -> tuple[pd.DataFrame, str]:
        """With how dark each is to be; and the caption."""
        pairs = len(self.names) * (len(self.names) - 1) // 2
        if (found := networks.discoveries(self.draws, self.names)) is None:
            table = networks.edges(self.draws, self.names, self.fdr, level)
            doubt = 2 * np.minimum(table["prob_positive"], 1 - table["prob_positive"]) / (1 - level)
            return table.assign(shade=1 - np.clip(doubt, 0, 1) / 2), (
                f"Of {pairs:,} pairs, {len(table):,} have a partial correlation whose "
                f"{100 * level:g}% interval excludes zero. A thicker line is stronger, and a "
                "darker one surer of its sign."
            )
        likely = found.ranked[found.draws.probability[found.ranked] > _FAINTEST]
        table = found.given_nonzero(likely, level)
        return table.assign(shade=table["prob_nonzero"]), (
            f"Of {pairs:,} pairs, {len(table):,} have an edge with a probability above "
            f"{_FAINTEST:g}, and {found.count(self.fdr):,} are discoveries at a false discovery "
            f"rate of {100 * self.fdr:g}%. A thicker line is stronger, and a darker one more "
            f"probable."
        )

    def _draw_nodes(self, axes: Any, places: np.ndarray, clusters: np.ndarray, unit: float) -> None:
        fills = ["#ececec" if at < 0 else _CLUSTERS[at % len(_CLUSTERS)] for at in clusters]
        width = np.clip(0.55 * unit, 7, 34)
        axes.scatter(*places.T, s=width**2, c=fills, edgecolors="0.55", linewidths=0.4, zorder=3)
        names = shortened(self.names, 24 if len(self.names) <= 30 else 14)
        size = np.clip(1.6 * unit / max(np.median([*map(len, names)]), 5), 4.5, 10)
        for name, place, fill in zip(names, places, fills, strict=True):
            box = {"facecolor": fill, "edgecolor": "none", "boxstyle": "round,pad=0.12"}
            axes.text(
                *place, name, fontsize=size, ha="center", va="center", bbox=box, zorder=4, **LITERAL
            )


def _strongest(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """So many, among them each node's own strongest."""
    table = table.iloc[
        np.argsort(-(table["mean"].abs() * table["shade"]).to_numpy(), kind="stable")
    ]
    firsts = np.unique(np.column_stack(table.index.codes).ravel(), return_index=True)[1] // 2
    return table.iloc[np.argsort(~np.isin(np.arange(len(table)), firsts), kind="stable")[:most]]
