"""A graph's edges and nodes, as tables and for NetworkX."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.estimates import estimate
from proxmcmc.posterior.network_draws import NetworkDraws

if TYPE_CHECKING:
    from networkx import Graph


def discoveries(draws: Draws, names: list[str]) -> Discoveries | None:
    if not isinstance(draws, NetworkDraws):
        return None
    pairs = _pairs(names)
    return Discoveries(
        draws.pairs["partial_correlation"], pairs, pairs, np.arange(len(pairs)), thing="edge"
    )


def edges(draws: Draws, names: list[str], fdr: float, level: float) -> pd.DataFrame:
    """The discoveries; or, without exact zeros, the pairs whose interval excludes zero."""
    if (found := discoveries(draws, names)) is not None:
        return found.selected(fdr, level)
    table = estimate(draws["partial_correlation"][..., *np.triu_indices(len(names), 1)], level)
    table = table.set_axis(_pairs(names))[lambda x: (x["lower"] > 0) | (x["upper"] < 0)]
    return table.iloc[np.argsort(-abs(table["mean"] / table["sd"]).to_numpy(), kind="stable")]


def strengths(draws: Draws, names: list[str], level: float) -> pd.DataFrame:
    if isinstance(draws, NetworkDraws):
        sums = draws.strengths()
    else:
        sums = np.array([abs(chain).sum(axis=2) - 1 for chain in draws["partial_correlation"]])
    return (
        estimate(sums, level).drop(columns="prob_positive").set_axis(pd.Index(names, name="node"))
    )


def as_networkx(draws: Draws, names: list[str], fdr: float, level: float) -> "Graph":
    import networkx

    graph, nodes = networkx.Graph(), strengths(draws, names, level)
    nodes.columns = ["strength", *(f"strength_{name}" for name in nodes.columns[1:])]
    graph.add_nodes_from(nodes.to_dict("index").items())
    table = edges(draws, names, fdr, level).rename(columns={"mean": "partial_correlation"})
    table["weight"] = table["partial_correlation"].abs()
    graph.add_edges_from((*pair, facts) for pair, facts in table.to_dict("index").items())
    return graph


def _pairs(names: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex([names, names], np.triu_indices(len(names), 1), names=["source", "target"])
