"""Results whose unknown is a matrix."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.plots.graph import Network
from proxmcmc.posterior.plots.heat_maps import HeatMaps
from proxmcmc.posterior.plots.style import Picture
from proxmcmc.posterior.responses import Responses


@dataclass(frozen=True, kw_only=True)
class Graph(Kind):
    name = "graph"

    names: list[str]

    def arrange(self, summary: pd.DataFrame) -> pd.DataFrame:
        """Each pair once."""
        ones = np.ones((len(self.names),) * 2, bool)
        return summary[np.r_[np.triu(ones, 1).ravel(), np.triu(ones).ravel(), True]]

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        return Network(draws, self.names)


@dataclass(frozen=True, kw_only=True)
class Completion(Kind):
    name = "completion"

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        return HeatMaps(draws)
