"""Parts of a whole, as centred logarithms."""

from collections.abc import Sequence

import numpy as np

from proxmcmc._core.errors import InputError


def log_ratios(parts: np.ndarray, names: Sequence[str], pseudocount: float | None) -> np.ndarray:
    """A zero counts as `pseudocount`, or else as half of its row's smallest positive part."""
    if (parts < 0).any():
        row, column = np.argwhere(parts < 0)[0]
        raise InputError(
            f"A part is negative in column {names[column]!r}, row {row}. Give counts or "
            "proportions, and name other columns as covariates."
        )
    if not parts.any(axis=1).all():
        raise InputError(f"Every part is zero in row {parts.any(axis=1).argmin()}. Remove it.")
    filler = pseudocount or np.where(parts > 0, parts, np.inf).min(axis=1, keepdims=True) / 2
    logs = np.log(np.where(parts > 0, parts, filler))
    return logs - logs.mean(axis=1, keepdims=True)
