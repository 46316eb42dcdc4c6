"""Which rows of a summary are effects, and which of them a reader should see first."""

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
    """The effects by their probability and then |mean| / sd, and after them the other rows."""
    effects = are_effects(summary, result)
    strength = (summary["mean"].abs() / summary["sd"]).fillna(0).to_numpy()
    chances = summary.get("prob_nonzero", 0 * summary["mean"]).fillna(1).round(2).to_numpy()
    return summary.iloc[np.lexsort((-strength * effects, -chances * effects, ~effects))]


def at_most(count: int, summary: "pd.DataFrame", result: "Result") -> "pd.DataFrame":
    """The strongest effects, or evenly spaced rows; and the model's own parameters."""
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
        chosen = summary.iloc[np.unique(rows[np.linspace(0, len(rows) - 1, room).astype(int)])]
    return summary.loc[[*chosen.index, *own.index]]
