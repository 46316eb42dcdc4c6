"""The chains' paths, for the quantities that mixed worst."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.plots.style import LITERAL, Layout, open_frame, shortened

_MOST = 4


class Traces(NamedTuple):
    draws: Draws

    def layout(self) -> Layout:
        count = len(_worst(self.draws))
        return (count, 1), (8, 0.4 + 1.2 * count)

    def draw(self, panels: Any, level: float) -> str:
        for axes, (ess, name, row) in zip(panels, _worst(self.draws), strict=True):
            axes.plot(self.draws.diagnosed(name, row).T, linewidth=0.5, alpha=0.7, rasterized=True)
            label = shortened([self.draws.diagnostics[name].index[row]], 70)[0]
            note = f", ESS {ess:.0f}" if np.isfinite(ess) else ""
            axes.set_title(label + note, loc="left", fontsize=9, **LITERAL)
            axes.margins(x=0)
            axes.tick_params(labelsize=8, labelbottom=axes is panels[-1])
            open_frame(axes)
        panels[-1].set_xlabel("draw")
        return (
            "The quantities with the smallest effective sample size, with a colour for each chain. "
            "The chains should overlap, and not drift."
        )


def _worst(draws: Draws) -> list[tuple[float, str, int]]:
    """The worst entry of each parameter first, then the next worst."""
    entries = []
    for name, table in draws.diagnostics.items():
        ess = table[["ess_bulk", "ess_tail"]].min(axis=1).fillna(np.inf).to_numpy()
        rows = np.unique(ess, return_index=True)[1][:_MOST]  # symmetric entries count once
        entries += [(rank, float(ess[row]), name, int(row)) for rank, row in enumerate(rows)]
    return sorted(entry[1:] for entry in sorted(entries)[:_MOST])
