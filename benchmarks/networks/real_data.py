"""Networks of public data, and whether their clusters are the traits."""

import time

import networkx as nx
import numpy as np
import pandas as pd
from graphs import bdgraph
from sklearn.metrics import adjusted_rand_score

import proxmcmc as px


def fitted(name, table, **options):
    began = time.perf_counter()
    fit = px.GraphicalLasso(select=True, random_state=0, progress=False, **options).fit(table)
    print(
        f"{name}: {time.perf_counter() - began:.1f} s, {fit.posterior_['alpha'].shape} draws, "
        f"{len(fit.selected())} discoveries, problems {fit.posterior_.problems}",
        flush=True,
    )
    return fit


def clusters_of(fit):
    return [cluster for _, cluster in fit.to_networkx().nodes(data="cluster")]


def public(options):
    def read(name):
        return pd.read_csv(options.data / f"{name}.csv")

    print(fitted("marks", read("marks")).selected().round(2))
    fitted("gene expression", read("gene_expression_60x100"))
    items = read("bfi").iloc[:, :25]
    found = clusters_of(fitted("bfi", items, copula=True, impute=True))
    print(pd.Series(items.columns).groupby(found).agg(" ".join).tolist())
    cells = read("cytometry")
    accepted = {frozenset(pair) for pair in read("sachs_edges").to_numpy()}
    pairs = np.triu_indices(cells.shape[1], 1)
    true = np.array([frozenset(cells.columns[list(x)]) in accepted for x in np.transpose(pairs)])
    ours, ranked = fitted("cytometry", cells), fitted("cytometry, copula", cells, copula=True)
    answers = {
        "select": ours.prob_nonzero_,
        "copula": ranked.prob_nonzero_,
        "bdgraph": bdgraph(cells)[0],
    }
    for name, probability in answers.items():
        likely = probability[pairs] > 0.5
        print(
            f"{name}: {likely.sum()} edges, with {np.sum(likely & true)} of the {true.sum()} "
            f"accepted"
        )
    for name, fit in (("select", ours), ("copula", ranked)):
        strongest = np.argsort(-abs(fit.partial_correlation_[pairs]))[: true.sum()]
        print(f"{name}: {true[strongest].sum()} accepted among the {true.sum()} strongest")


def clusters(options):
    """Questionnaires from correlated traits, with cross-loadings and reversed items."""
    scores = []
    for seed in range(5 * options.sets):
        rng = np.random.default_rng(seed)
        traits, rows = (
            np.repeat(np.arange(rng.integers(3, 7)), rng.integers(4, 7)),
            rng.choice([300, 1500]),
        )
        loadings = np.eye(traits[-1] + 1)[traits] * rng.uniform(0.4, 0.75, (len(traits), 1))
        loadings += rng.normal(0, 0.13, loadings.shape)
        factors = 0.8 * rng.normal(size=(rows, traits[-1] + 1)) + 0.6 * rng.normal(size=(rows, 1))
        X = rng.normal(factors @ loadings.T, 0.75) * rng.choice([-1, 1], len(traits))
        fit = px.GraphicalLasso(
            select=True, draws=200, warmup=100, chains=1, random_state=seed
        ).fit(X)
        weights = abs(fit.partial_correlation_ - np.eye(len(traits))) * (fit.prob_nonzero_ >= 0.5)
        parts = nx.community.louvain_communities(nx.from_numpy_array(weights), seed=0)
        plain = [[node in part for part in parts].index(True) for node in range(len(traits))]
        scores.append([adjusted_rand_score(traits, x) for x in (clusters_of(fit), plain)])
    print(
        "Adjusted Rand index of ours, and by partial correlations alone:", np.mean(scores, axis=0)
    )
    print("Standard error of the difference:", np.std(np.diff(scores)) / np.sqrt(len(scores)))
