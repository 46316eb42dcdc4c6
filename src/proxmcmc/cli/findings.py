"""The discoveries of a fit with exact zeros, as the terminal and the report show them."""

from typing import TYPE_CHECKING, NamedTuple

from proxmcmc._core.checks import listing
from proxmcmc.cli.digits import as_ratio, interval_heading, to_precision
from proxmcmc.cli.ranking import ratio_of

if TYPE_CHECKING:
    import pandas as pd

    from proxmcmc.posterior.discoveries import Discoveries
    from proxmcmc.posterior.result import Result

NOTABLE = 0.05  # the probability that earns a coefficient its row
_CANDIDATES = {"effect": "single column", "change": "exact place", "edge": "single pair"}


class Findings(NamedTuple):
    """`cells` are a heading and rows, or empty. `sets` are sentences."""

    lead: str
    cells: list[list[str]]
    sets: list[str]


def findings(result: "Result", level: float) -> Findings | None:
    found, fdr = result.kind.discoveries(result.draws), result.remarks.fdr
    if found is None:
        return None
    table, mean = found.selected(fdr, level), float(result.draws.mean("n_nonzero"))
    names = found.draws.entry_names()
    rows = [
        [names[entry], f"{row.prob_nonzero:.3f}", *(to_precision(x, row.sd) for x in row[2:])]
        for entry, row in zip(found.ranked, table.itertuples(), strict=False)
    ]
    thing, rate = found.thing, f"a false discovery rate of {100 * fdr:g}%"
    lead = f"The data suggest about {mean:.1f} {thing}s. "
    if not rows:
        none = f"No {_CANDIDATES[thing]} is sure enough for {rate}."
        return Findings(lead + none, [], _sets(found, level))
    size = "partial correlation" if thing == "edge" else "size"
    lead += f"The discoveries at {rate}, each with its {size} if it is not zero:"
    heading = [f"{thing} at" if found.ordered else thing, "P(not 0)", "mean", "sd"]
    heading += interval_heading(level)
    if ratio := ratio_of(result):
        heading.append(ratio)
        for cells, row in zip(rows, table.itertuples(), strict=True):
            cells.append(as_ratio(row.mean, row.lower, row.upper))
    return Findings(lead, [heading, *rows], _sets(found, level))


def notable(summary: "pd.DataFrame", result: "Result") -> "pd.DataFrame":
    """Less the coefficients that are almost surely zero. Those that were not up for choice get no
    probability, which would read as a finding."""
    found = result.kind.discoveries(result.draws)
    if found is None or found.ordered:
        return summary
    unlikely, shown = summary["prob_nonzero"] < NOTABLE, summary.copy()
    if found.thing == "edge":  # which the partial correlations have told
        unlikely |= summary.index.str.startswith("precision[")
    else:
        shown.loc[found.names[found.blocks < 0], "prob_nonzero"] = float("nan")
    return shown[~unlikely]


def _sets(found: "Discoveries", level: float) -> list[str]:
    names, sure = found.draws.entry_names(), f"with probability {100 * level:g}%"
    sentences = []
    for members in found.sets(level):
        if len(set(found.blocks[members])) == 1:
            continue
        likeliest = sorted(members, key=lambda entry: -found.draws.probability[entry])
        sources = names if found.ordered or found.thing == "edge" else found.sources
        first = f"{sources[likeliest[0]]} ({found.draws.probability[likeliest[0]]:.2f})"
        if found.ordered:
            sentences.append(
                f"A change lies between {names[members[0]]} and {names[members[-1]]}, {sure}. Its "
                f"likeliest place is {first}."
            )
        else:
            columns = listing(dict.fromkeys(sources[entry] for entry in likeliest), 8)
            sentences.append(
                f"At least one of {columns} matters, {sure}. The likeliest is {first}."
            )
    return sentences
