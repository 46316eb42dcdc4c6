"""What was observed, against what was predicted."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc.families.base import Family
from proxmcmc.families.risk_sets import EVENT, TIME, WEIGHT
from proxmcmc.posterior.plots.style import BLUE, GREY, LITERAL, RED, Layout, open_frame, shortened
from proxmcmc.tables.cells import as_cell, as_text

_MOST_BINS, _MOST_NUMBERED = 10, 12


class Agreement(NamedTuple):
    """`predicted` is what the family expects, for rows that were left out."""

    family: Family
    observed: np.ndarray
    predicted: np.ndarray
    response: str
    classes: list[Any] | None = None
    doubtful: bool = False

    def layout(self) -> Layout:
        return (1, 1), (5.2, 4.4)

    def draw(self, panels: Any, level: float) -> str:
        caveat = " Leaving rows out is approximated, which may flatter this fit." * self.doubtful
        return self._draw(panels[0]) + caveat

    def _draw(self, axes: Any) -> str:
        if self.family.labelled and not self.family.binary:
            return self._confusion(axes)
        open_frame(axes)
        if self.family.coupled:
            return self._risk_groups(axes)
        if self.family.binary:
            return self._calibration(axes)
        scatter(axes, self.predicted, self.observed, self.response)
        return "Each row is predicted from the others. Perfect predictions would lie on the line."

    def _calibration(self, axes: Any) -> str:
        bins = int(np.clip(len(self.observed) // 20, 2, _MOST_BINS))
        groups = np.array_split(np.argsort(self.predicted, kind="stable"), bins)
        predicted, shares = (
            [x[at].mean() for at in groups] for x in (self.predicted, self.observed)
        )
        axes.axline((0, 0), slope=1, color="0.7", linewidth=1)
        axes.plot(predicted, shares, "o-", color=BLUE)
        axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), ylabel="observed share")
        label = shortened([as_text(as_cell((self.classes or [0, 1])[1]))], 24)[0]
        axes.set_xlabel(f"predicted probability of {label}", **LITERAL)
        return (
            f"Each row is predicted from the others, and they are put in {bins} groups by that "
            "prediction. Probabilities that can be taken at their word lie near the line."
        )

    def _confusion(self, axes: Any) -> str:
        names = shortened([as_text(as_cell(label)) for label in self.classes or ()], 16)
        counts, places = np.zeros((len(names),) * 2, int), range(len(names))
        np.add.at(counts, (self.observed.astype(int), self.predicted.argmax(axis=1)), 1)
        axes.imshow(counts, cmap="Blues", vmin=0)
        for (row, column), count in np.ndenumerate(counts if len(names) <= _MOST_NUMBERED else []):
            colour = "white" if count > counts.max() / 2 else "black"
            axes.text(column, row, count, ha="center", va="center", color=colour)
        axes.set_xticks(places, names, rotation=30, ha="right", **LITERAL)
        axes.set_yticks(places, names, **LITERAL)
        axes.set(xlabel="likeliest class", ylabel="observed class")
        return "Each row is predicted from the others. Those on the diagonal are classed rightly."

    def _risk_groups(self, axes: Any) -> str:
        groups = np.array_split(np.argsort(self.predicted, kind="stable"), 3)
        names = ("lowest", "middle", "highest")
        for rows, name, colour in zip(groups, names, (BLUE, GREY, RED), strict=True):
            curve = kaplan_meier(self.observed[rows])
            axes.step(*curve, where="post", color=colour, label=f"{name} third of risk")
        axes.set(ylim=(0, 1.02), xlim=(0, None), ylabel="observed share with no event yet")
        axes.set_xlabel(shortened([self.response])[0], **LITERAL)
        axes.legend(frameon=False, fontsize=9)
        return (
            "Each row's risk is predicted from the others. These are the Kaplan–Meier curves of "
            "three groups by that risk: the further apart, the more the columns tell."
        )


class Filled(NamedTuple):
    """A completion's observed cells."""

    cells: np.ndarray
    means: np.ndarray

    def layout(self) -> Layout:
        return (1, 1), (5.2, 4.4)

    def draw(self, panels: Any, level: float) -> str:
        centres, spreads = self.means.mean(axis=0), self.means.std(axis=0)
        seen = ~np.isnan(self.cells)
        x, y = (
            ((z - centres) / np.where(spreads, spreads, 1))[seen] for z in (self.means, self.cells)
        )
        step = len(x) // 5000 + 1
        scatter(panels[0], x[::step], y[::step], "cell, in its column's sds")
        open_frame(panels[0])
        return "The fit has seen these cells, so the missing ones will be further from the line."


def scatter(axes: Any, predicted: np.ndarray, observed: np.ndarray, name: str) -> None:
    many, name = len(observed) > 500, shortened([name], 30)[0]
    style = {"s": 8 if many else 16, "alpha": 0.35 if many else 0.7, "rasterized": many}
    axes.scatter(predicted, observed, color=BLUE, linewidths=0, **style)
    axes.axline((np.median(observed),) * 2, slope=1, color="0.5", linewidth=1)
    axes.set_xlabel(f"predicted {name}", **LITERAL)
    axes.set_ylabel(f"observed {name}", **LITERAL)


def kaplan_meier(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times from 0, and the share with no event by each."""
    times, at = np.unique(y[:, TIME], return_inverse=True)
    at_risk = np.bincount(at, y[:, WEIGHT])[::-1].cumsum()[::-1]
    events = np.bincount(at, y[:, WEIGHT] * y[:, EVENT])
    return np.r_[0, times], np.r_[1, np.cumprod(1 - events / at_risk)]
