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


def _ties(draws: Draws) -> np.ndarray:
    """How far each edge binds its nodes: the geometric mean of their partial and their plain
    correlation. An edge whose sign is against the plain one only offsets other paths, and gets
    0."""
    partial = draws.mean("partial_correlation") * (1 - np.eye(draws.shape("precision")[0]))
    covariance = np.linalg.pinv(np.eye(len(partial)) - partial, hermitian=True)
    products = partial * covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    return np.sqrt(np.maximum(products + products.T, 0) / 2)


def clusters(weights: np.ndarray) -> np.ndarray:
    """Each node's, by Louvain's method and from the largest down; or −1 if it has no tie."""
    import networkx

    graph, labels = networkx.from_numpy_array(weights), np.full(len(weights), -1)
    found = networkx.community.louvain_communities(graph, seed=0) if weights.any() else []
    several = (sorted(members) for members in found if len(members) > 1)
    for number, members in enumerate(sorted(several, key=lambda x: (-len(x), x))):
        labels[members] = number
    return labels


def likely_ties(draws: Draws, names: list[str], level: float) -> np.ndarray:
    """Those of the edges that are more probable than not; or whose interval excludes zero."""
    if isinstance(draws, NetworkDraws):
        return _ties(draws) * (draws.probability() >= 0.5)
    (j, k), likely = edges(draws, names, 0.05, level).index.codes, np.zeros((len(names),) * 2)
    likely[j, k] = likely[k, j] = 1
    return _ties(draws) * likely


def nodes(draws: Draws, names: list[str], level: float) -> pd.DataFrame:
    table = strengths(draws, names, level)
    table.columns = ["strength", *(f"strength_{name}" for name in table.columns[1:])]
    return table.assign(cluster=clusters(likely_ties(draws, names, level)))


def as_networkx(draws: Draws, names: list[str], fdr: float, level: float) -> "Graph":
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(nodes(draws, names, level).to_dict("index").items())
    table = edges(draws, names, fdr, level).rename(columns={"mean": "partial_correlation"})
    table["weight"] = table["partial_correlation"].abs()
    graph.add_edges_from((*pair, facts) for pair, facts in table.to_dict("index").items())
    return graph


def _pairs(names: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex([names, names], np.triu_indices(len(names), 1), names=["source", "target"])
