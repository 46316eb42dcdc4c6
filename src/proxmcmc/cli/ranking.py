"""Which rows of a summary are effects, and which of them a reader should see first."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

    from proxmcmc.posterior.result import Result


def ratio_of(result: "Result") -> str:
    """What the exponential of an effect is called, if anything."""
    kind: Any = result.kind
    return kind.kind_of_response.ratio if hasattr(kind, "family") else ""


def are_effects(summary: "pd.DataFrame", result: "Result") -> np.ndarray:
    kind: Any = result.kind
    if hasattr(kind, "by_level"):
        return summary.index.isin(kind.entries)
    return summary.index.str.startswith(("coef[", "gamma[", "partial_correlation["))


def keeps_its_order(result: "Result") -> bool:
    kind: Any = result.kind
    spectral = hasattr(kind, "spectrum") and kind.spectrum() is not None
    return spectral or kind.name in ("trend", "completion", "model")


def strongest_first(summary: "pd.DataFrame", result: "Result") -> "pd.DataFrame":
    """The effects by their probability, by whether they are clear, and by their size; and after
    them the other rows."""
    effects = are_effects(summary, result)
    clear = ((summary["lower"] > 0) | (summary["upper"] < 0)).to_numpy()
    if (sizes := _sizes(summary, result)) is None:
        sizes = (summary["mean"].abs() / summary["sd"]).fillna(0).to_numpy()
    chances = summary.get("prob_nonzero", 0 * summary["mean"]).fillna(1).round(2).to_numpy()
    keys = sizes * effects, clear * effects, chances * effects, effects
    return summary.iloc[np.lexsort(-np.array(keys, float))]


def _sizes(summary: "pd.DataFrame", result: "Result") -> np.ndarray | None:
    """On the picture's common scale, where a baseline of one odd row does not inflate the
    others."""
    kind: Any = result.kind
    if not hasattr(kind, "by_level") or not (shown := kind.by_level()).spreads:
        return None
    means = result.draws.mean("coef").ravel()
    sizes = np.abs(means if shown.weights is None else means @ shown.weights) * shown.spreads
    by_name = dict(
        zip((re.sub(r"(?<=\]), \d rows?$", "", x) for x in shown.names), sizes, strict=True)
    )
    like = range(len(sizes)) if shown.like is None else shown.like
    by_entry = {kind.entries[at]: size for at, size in zip(like, sizes, strict=True)}
    return np.array([by_name.get(name, by_entry.get(name, 0.0)) for name in summary.index])


def at_most(count: int, summary: "pd.DataFrame", result: "Result") -> "pd.DataFrame":
    """The strongest effects, or evenly spaced rows or gaps; and the model's own parameters."""
    if len(summary) <= count:
        return summary
    effects = are_effects(summary, result)
    entries = effects | summary.index.str.startswith(("trend[", "matrix[", "precision["))
    own = summary[~entries][-count // 4 :]
    room = count - len(own)
    if effects.any():
        chosen = strongest_first(summary[effects], result)[:room]
    else:
        rows = np.flatnonzero(entries) if entries.any() else np.arange(len(summary) - len(own))
        if (gaps := np.isnan(result.draws.kept.get("cells", 0))).any():
            rows = np.flatnonzero(gaps)
        chosen = summary.iloc[np.unique(rows[np.linspace(0, len(rows) - 1, room).astype(int)])]
    return summary.loc[[*chosen.index, *own.index]]
