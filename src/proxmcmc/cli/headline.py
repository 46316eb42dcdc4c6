"""What a fit found, in sentences for a reader who was not there."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from proxmcmc._core.checks import listing
from proxmcmc.cli.digits import as_ratio, to_precision
from proxmcmc.cli.findings import findings
from proxmcmc.posterior.estimates import equal_tailed, estimate
from proxmcmc.posterior.kinds.regression import Composition
from proxmcmc.posterior.networks import edges
from proxmcmc.posterior.result import Result
from proxmcmc.tables.cells import as_cell, as_text

_MOST = 3
_MULTIPLIED = {
    "odds ratio": "the odds of {outcome} are",
    "rate ratio": "the expected {response} is",
    "hazard ratio": "the hazard is",
}


class Headline(NamedTuple):
    lead: str
    points: list[str]
    caveat: str = ""

    @property
    def has_intervals(self) -> bool:
        return any(re.search(r"\d to -?\d\S*\)", text) for text in (self.lead, *self.points))


def headline(result: Result) -> Headline:
    return _BY_KIND.get(result.kind.name, _of_a_table)(result, result.kind)


def rows_used(result: Result) -> str:
    reading = result.remarks.reading
    total, lost = reading.get("rows", 0), reading.get("lost", {})
    if not lost:
        return f"All {total:,} rows were used." * bool(total)
    causes = "; ".join(f"{count:,} {why}" for why, count in lost.items())
    return f"{total - sum(lost.values()):,} of {total:,} rows were used: {causes}."


def predicts_well(result: Result) -> bool:
    if (loo := result.loo) is None:
        return False
    if "log_loss" not in loo.scores:
        return loo.scores.get("r2", 0) > 0.3 or loo.scores.get("concordance", 0) > 0.65
    if loo.points is None:
        return False
    shares = np.unique(loo.points[0], return_counts=True)[1] / len(loo.points[0])
    return bool(loo.scores["log_loss"] < -0.75 * shares @ np.log(shares))


def without_a_clear_effect(result: Result) -> str:
    if predicts_well(result):
        verb = "seem to predict" if result.loo and result.loo.doubtful else "predict"
        return (
            f"No single effect is certain, yet together the columns {verb} well. They overlap, so "
            "that the data cannot say which of them deserve the credit."
        )
    return "No effect is clear. Any that there are may be too small for these rows to show."


def _of_a_table(result: Result, kind: Any) -> Headline:
    level, fdr, shown = result.remarks.level, result.remarks.fdr, kind.by_level()
    if (found := kind.discoveries(result.draws)) is not None:
        table = shown.discoveries(found).selected(fdr, level)
        rule = f"probably real, at a false discovery rate of {100 * fdr:g}%"
    else:
        table = estimate(shown.draws(result.draws).flat("coef"), level).set_axis(shown.names)
        rule = f"clear, with a {100 * level:g}% interval that leaves out zero"
    table = _clear(table)
    if table.empty:
        told = findings(result, level)
        return Headline(without_a_clear_effect(result), told.sets[:_MOST] if told else [])
    if shown.spreads:  # or a level of one odd row would lead
        sizes = table["mean"].abs() * table.index.map(
            dict(zip(shown.names, shown.spreads, strict=True))
        )
        table = table.iloc[np.argsort(-sizes.to_numpy(), kind="stable")]
    against = dict(zip(shown.names, shown.against, strict=False))
    points = [_effect(kind, x, against.get(x.Index, "")) for x in table[:_MOST].itertuples()]
    lead = f"{len(table):,} of {len(shown.names):,} effects {_are(len(table))} {rule}."
    caveat = "Each holds the other columns fixed, and is an association, which need not be a cause."
    return Headline(lead + " The strongest:" * (len(table) > _MOST), points, caveat)


def _effect(kind: Any, row: Any, against: str) -> str:
    family, name = kind.kind_of_response, row.Index
    when, scale = f"compared with {against}" if against else "for each unit more", 1.0
    if kind.name == "classification":
        label = max((str(x) for x in kind.classes if name.startswith(f"{x}: ")), key=len)
        way = "more" if row.mean > 0 else "less"
        return f"{name.removeprefix(label + ': ')}: {label} is {way} likely, {when}."
    part = name in kind.names and not kind.unpenalised[kind.names.index(name)]
    if isinstance(kind, Composition) and part:
        when, scale = "when its share doubles against the others", np.log(2)
    mean, lower, upper = scale * np.array([row.mean, row.lower, row.upper])
    if family.ratio:
        outcome = (
            f"{kind.response} = {as_text(as_cell(kind.classes[1]))}"
            if family.binary
            else "a higher class"
        )
        what = _MULTIPLIED[family.ratio].format(outcome=outcome, response=kind.response)
        return f"{name}: {what} multiplied by {as_ratio(mean, lower, upper)}, {when}."
    size = _with_ends(abs(mean), *sorted([abs(lower), abs(upper)]))
    return f"{name}: {kind.response} is {'higher' if mean > 0 else 'lower'} by {size}, {when}."


def _of_matrices(result: Result, kind: Any) -> Headline:
    level = result.remarks.level
    table = result.draws.summarise("coef", level)
    if (clear := _clear(table)).empty:
        return Headline(without_a_clear_effect(result), [])
    return Headline(
        f"{len(clear):,} of the {len(table):,} cells {'has' if len(clear) == 1 else 'have'} a "
        f"clear effect on {kind.response}, with a {100 * level:g}% interval that leaves out zero.",
        [f"{x.Index}: {_with_ends(x.mean, x.lower, x.upper)}." for x in clear[:_MOST].itertuples()],
    )


def _of_a_trend(result: Result, kind: Any) -> Headline:
    level, (first, last) = result.remarks.level, kind.ends(result.draws)
    change, ends = last - first, equal_tailed(last - first, level, 0)
    start, end = (f"{x:g}" if not kind.dated else str(x) for x in (kind.x[0], kind.x[-1]))
    before, after = (to_precision(x.mean(), 10 * change.std()) for x in (first, last))
    lead = (
        f"From {kind.x_name} {start} to {end}, the trend of {kind.response} goes from {before} to "
        f"{after}: a change of {_with_ends(change.mean(), *ends)}."
    )
    if (cycle := kind.cycle(result.draws)) is not None:
        lead += f" Its cycle spans {np.ptp(cycle):.3g}, from trough to peak."
    told = findings(result, level)
    return Headline(lead, told.sets[:_MOST] if told else [])


def _of_a_graph(result: Result, kind: Any) -> Headline:
    table = edges(result.draws, kind.names, result.remarks.fdr, result.remarks.level)
    pairs = len(kind.names) * (len(kind.names) - 1) // 2
    if table.empty:
        return Headline("No two columns are clearly linked, once the others are held fixed.", [])
    lead = (
        f"{len(table):,} of the {pairs:,} pairs of columns {_are(len(table))} clearly linked, even "
        "with the others held fixed." + " The strongest:" * (len(table) > _MOST)
    )
    points = [
        f"{' and '.join(x.Index)}: a partial correlation of {_with_ends(x.mean, x.lower, x.upper)}."
        for x in table[:_MOST].itertuples()
    ]
    return Headline(lead, points)


def _of_a_completion(result: Result, kind: Any) -> Headline:
    gaps, rows = np.isnan(result.draws.kept["cells"]), result.draws.labels["matrix"][0]
    lead = (
        f"{gaps.sum():,} of the {gaps.size:,} cells were missing. completed.csv has them filled in."
    )
    points = []
    if (empty := gaps.all(axis=1)).any():
        points.append(
            f"There was no value at all for {listing(np.array(rows)[empty], 5)}. Such a row is "
            "filled with the columns' averages, which may be far from its own values."
        )
    return Headline(lead, points, "A filled cell is an estimate. summary.csv has its interval.")


def _clear(table: pd.DataFrame) -> pd.DataFrame:
    clear = table[(table["lower"] > 0) | (table["upper"] < 0)]
    return clear.iloc[np.argsort(-abs(clear["mean"] / clear["sd"]).to_numpy(), kind="stable")]


def _with_ends(mean: float, lower: float, upper: float) -> str:
    mean_, low, high = (to_precision(x, 2.5 * (upper - lower)) for x in (mean, lower, upper))
    return f"{mean_} ({low} to {high})"


def _are(count: int) -> str:
    return "is" if count == 1 else "are"


_BY_KIND: dict[str, Callable[[Result, Any], Headline]] = {
    "matrix_regression": _of_matrices,
    "trend": _of_a_trend,
    "graph": _of_a_graph,
    "completion": _of_a_completion,
}
