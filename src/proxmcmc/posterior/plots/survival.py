"""Survival curves, beside another picture."""

from typing import Any, NamedTuple

import pandas as pd

from proxmcmc.posterior.plots.style import (
    BLUE,
    LITERAL,
    RED,
    Layout,
    Picture,
    open_frame,
    shortened,
)

_COLOURS = (BLUE, RED, "#1b7837", "#e08214", "#762a83", "#4d4d4d")


class WithCurves(NamedTuple):
    """`curves` gives, at a level, the table of `Survival.curves`."""

    effects: Picture
    curves: Any
    time: str

    def layout(self) -> Layout:
        (_, columns), (_, height) = self.effects.layout()
        return (1, columns + 1), (7.5 + 1.5 * columns, max(height, 3.4))

    def draw(self, panels: Any, level: float) -> str:
        caption, axes = self.effects.draw(panels[:-1], level), panels[-1]
        table: pd.DataFrame = self.curves(level)
        strata = list(table.groupby(level=0, sort=False))
        names = shortened([name for name, _ in strata], 24)
        for name, (_, curve), colour in zip(names, strata, _COLOURS, strict=False):
            times, ends = curve["time"], (curve["lower"], curve["upper"])
            axes.fill_between(times, *ends, step="post", color=colour, alpha=0.2, linewidth=0)
            axes.step(times, curve["survival"], where="post", color=colour, label=f" {name}")
        axes.set(ylim=(0, 1.02), xlim=(0, None), ylabel="probability of no event yet")
        axes.set_xlabel(shortened([self.time])[0], **LITERAL)
        if len(strata) > 1:
            for text in axes.legend(frameon=False, fontsize=8).get_texts():
                text.set(**LITERAL)
        open_frame(axes)
        some = f", in {len(_COLOURS)} of {len(strata):,} strata" * (len(strata) > len(_COLOURS))
        return (
            f"{caption} Coefficients are log hazard ratios. The curve is for an average row{some}."
        )
