"""A matrix's mean and its uncertainty."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.plots.style import LITERAL, Layout, shortened

_MOST_LABELS = 25


class HeatMaps(NamedTuple):
    draws: Draws

    def layout(self) -> Layout:
        return (1, 2), (9, 4.4)

    def draw(self, panels: Any, level: float) -> str:
        name = next(iter(self.draws))
        mean, width = self.draws.mean(name), np.diff(self.draws.interval(name, level))[..., 0]
        caption = "The posterior mean of each cell, and how uncertain it is."
        unit, spreads = "", mean.std(axis=0)
        if name == "matrix" and spreads.min() > 0 and np.abs(mean).max() > 30 * spreads.min():
            mean, width = (mean - mean.mean(axis=0)) / spreads, width / spreads
            unit, caption = ", in column sds", f"{caption} Each column is shown on its own scale."
        reach = np.abs(mean).max()
        signed = name == "coef" or mean.min() < -0.2 * reach < 0.2 * reach < mean.max()
        scale = {"cmap": "RdBu", "vmin": -reach, "vmax": reach} if signed else {"cmap": "viridis"}
        rows, columns = self.draws.labels.get(name, ((), ()))
        for axes, values, title, colours in (
            (panels[0], mean, "Mean", scale),
            (
                panels[1],
                width,
                f"Width of the {100 * level:g}% interval",
                {"cmap": "magma_r", "vmin": 0},
            ),
        ):
            image = axes.imshow(values, aspect="auto", interpolation="nearest", **colours)
            axes.figure.colorbar(image, ax=axes)
            axes.set_title(title + unit, fontsize=10)
            axes.locator_params(integer=True)
            if columns:
                axes.set_xticks(*_ticks(columns), rotation=90, fontsize=8, **LITERAL)
            if rows:
                axes.set_yticks(*_ticks(rows), fontsize=8, **LITERAL)
        if max(len(rows), len(columns)) > _MOST_LABELS:
            caption += " Not every row and column has room for its label."
        return caption


def _ticks(labels: tuple[str, ...]) -> tuple[range, list[str]]:
    step = -(-len(labels) // _MOST_LABELS)
    return range(0, len(labels), step), shortened(labels[::step], 16)
