"""What the experiments share."""

import warnings
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import proxmcmc as px

RAW = {"standardize": False, "progress": False}


def IG(r, s):
    """The paper's notation: scale, then shape."""
    return px.InverseGamma(scale=r, shape=s)


@dataclass
class Study:
    quick: bool
    data: Path | None
    out: Path

    def file(self, name):
        if self.data is not None and (self.data / name).exists():
            return self.data / name
        self.note(f"{name} is absent: give its folder with --data.")
        return None

    def report(self, what, ours, paper="-"):
        print(f"  {what:58}{ours:>18}{paper:>18}", flush=True)

    def report_slowest_ess(self, posterior, name, paper, detail=""):
        per_10_000 = 10_000 * posterior.slowest_ess(name) / posterior["alpha"].size
        self.report(f"slowest component's ESS per 10,000 draws{detail}", f"{per_10_000:.0f}", paper)

    def note(self, text):
        print(f"  Note: {text}", flush=True)

    def save(self, figure, name):
        figure.savefig(self.out / f"{name}.png", dpi=110)
        plt.close(figure)

    @contextmanager
    def counting_warnings(self):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", px.ConvergenceWarning)
            yield
        if caught:
            first = str(caught[0].message).split(":")[0]
            self.note(f"{len(caught)} warnings. The first: {first}.")


def panels(count, width=4.2, height=3.6):
    return plt.subplots(1, count, figsize=(count * width, height), layout="constrained")


def covered(ends, truth):
    return (ends[..., 0] <= truth) & (truth <= ends[..., 1])


def draw_intervals(axes, intervals, names, points=None, label=None):
    """`intervals` maps each method to its (k, 2) ends; `points` are reference values."""
    places = np.arange(len(names))
    for index, (method, ends) in enumerate(intervals.items()):
        shift = 0.2 * (index - (len(intervals) - 1) / 2)
        axes.vlines(places + shift, *ends.T, color=f"C{index}", linewidth=2.5, label=method)
    if points is not None:
        axes.plot(places, points, "k.", label=label)
    axes.axhline(0, color="0.8", zorder=0)
    axes.set_xticks(places, names)
    axes.set_ylabel("95% interval")
    axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
