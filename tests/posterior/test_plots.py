from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import proxmcmc as px
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.plots.style import shortened
from proxmcmc.posterior.public import Posterior
from proxmcmc.posterior.result import Result

SAVED = Path(__file__).parents[1] / "saved"


def drawn(post, count=1, **options):
    figure = Figure()
    axes = figure.subplots(count)
    assert post.plot(ax=axes, **options) is axes
    figure.draw_without_rendering()
    return axes


def test_intervals_are_those_of_the_summary_times_each_columns_spread():
    post = px.load(SAVED / "format-1-regression.nc")
    axes = drawn(post, level=0.5)
    ends = np.array(axes.collections[0].get_segments())[..., 0]
    np.testing.assert_allclose(ends, post.interval("coef", 0.5) * np.c_[post._result.kind.spreads])
    assert [label.get_text() for label in axes.get_yticklabels()] == ["$x^$", "site[s]"]


def test_of_thousands_only_the_strongest_are_shown():
    draws = np.random.default_rng(0).normal(size=(2, 20, 4000))
    draws[..., 1234] += 9
    labels = drawn(
        Posterior(
            Result(
                Draws({"b": draws}, {}), px.load(SAVED / "format-1-trend.nc")._result.run, Kind()
            )
        )
    ).get_yticklabels()
    assert (len(labels), labels[0].get_text()) == (40, "b[1234]")


def test_the_other_pictures():
    trend, graph, matrix = (
        px.load(SAVED / f"format-1-{x}.nc") for x in ("trend", "graph", "factors")
    )
    np.testing.assert_allclose(drawn(trend).lines[0].get_ydata(), trend["trend"].mean(axis=(0, 1)))
    pairs = graph.summary()[:3]
    edges = len(drawn(graph).collections[0].get_segments())
    assert 0 < edges == np.sum(pairs["lower"] * pairs["upper"] > 0) < 3
    widths = drawn(matrix, 2)[1].images[0].get_array()
    np.testing.assert_allclose(widths, np.diff(matrix.interval("matrix"))[..., 0])
    assert all(len(axes.lines) == 2 for axes in drawn(matrix, 4, kind="trace"))
    with pytest.raises(px.InputError, match="takes 2 matplotlib axes"):
        drawn(matrix)


def test_a_lineage_keeps_its_lowest_named_rank():
    stem = "k__Bacteria;p__Proteobacteria;c__Alphaproteobacteria;"
    assert shortened([stem + "o__Rhizobiales;f__;g__", stem + "g__X", stem + "o__B;g__X"]) == [
        "…o__Rhizobiales;f__;g__",
        "…g__X (1)",
        "…g__X (2)",
    ]
