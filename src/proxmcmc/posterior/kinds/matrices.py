"""Results whose unknown is a matrix."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from proxmcmc.posterior import networks
from proxmcmc.posterior.discoveries import Discoveries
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
        others = np.ones(len(summary) - 2 * ones.size, bool)
        return summary[np.r_[np.triu(ones, 1).ravel(), np.triu(ones).ravel(), others]]

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        return Network(draws, self.names, fdr)

    def discoveries(self, draws: Draws) -> Discoveries | None:
        return networks.discoveries(draws, self.names)

    def tables(self, draws: Draws, fdr: float, level: float) -> dict[str, pd.DataFrame]:
        return {
            "edges": networks.edges(draws, self.names, fdr, level),
            "nodes": networks.nodes(draws, self.names, level),
        }


@dataclass(frozen=True, kw_only=True)
class Completion(Kind):
    """The command line keeps the table's own `cells` with the draws."""

    name = "completion"

    corner: str = "row"  # the heading of the rows' labels

    def tables(self, draws: Draws, fdr: float, level: float) -> dict[str, pd.DataFrame]:
        if (cells := draws.kept.get("cells")) is None:
            return {}
        rows, columns = draws.labels["matrix"]
        filled = np.where(np.isnan(cells), draws.mean("matrix"), cells)
        return {"completed": pd.DataFrame(filled, pd.Index(rows, name=self.corner), columns)}

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        return HeatMaps(draws)
