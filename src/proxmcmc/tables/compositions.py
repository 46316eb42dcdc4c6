"""Parts of a whole, as centred logarithms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from proxmcmc._core.errors import InputError
from proxmcmc.tables.arrays import refuse_non_finite


class Smallest(NamedTuple):
    """For each part: its smallest positive value, and share of a row; and whether it has a zero."""

    values: np.ndarray
    shares: np.ndarray
    zeros: np.ndarray

    @classmethod
    def of(cls, parts: np.ndarray, names: Sequence[str]) -> "Smallest":
        _require_parts(parts, names)
        positive = np.where(parts > 0, parts, np.inf)
        shares = positive / parts.sum(axis=1, keepdims=True)
        return cls(positive.min(axis=0), shares.min(axis=0), (parts == 0).any(axis=0))

    def merged(self, other: "Smallest") -> "Smallest":
        least = (np.minimum(a, b) for a, b in zip(self[:2], other[:2], strict=True))
        return Smallest(next(least), next(least), self.zeros | other.zeros)


def log_ratios(
    parts: np.ndarray,
    names: Sequence[str],
    pseudocount: float | None,
    floors: Sequence[float] | None = None,
    floored: Sequence[bool] | None = None,
) -> np.ndarray:
    """A zero counts as `pseudocount`. Without one it is half of its row's smallest positive part,
    or its own part's share in `floors` if that is less. A new row may hold less of a `floored` part
    than a zero would count as, and that is raised to match."""
    _require_parts(parts, names)
    positive = np.where(parts > 0, parts, np.inf)
    filler = pseudocount or positive.min(axis=1, keepdims=True) / 2
    if floors is not None:
        least, second = np.partition(positive, 1, axis=1)[:, :2].T[..., None]
        of_others = np.where(parts == least, np.where(second < np.inf, second, least), least)
        filler = np.minimum(of_others / 2, np.multiply(floors, parts.sum(axis=1, keepdims=True)))
        parts = np.where(np.array(floored), np.maximum(parts, filler), parts)
    logs = np.log(np.where(parts > 0, parts, filler))
    return logs - logs.mean(axis=1, keepdims=True)


def _require_parts(parts: np.ndarray, names: Sequence[str]) -> None:
    remedy = "Only covariates can be imputed. Remove those rows, or write 0 for an absent part."
    refuse_non_finite("X", parts, names, remedy=remedy)
    if (parts < 0).any():
        row, column = np.argwhere(parts < 0)[0]
        raise InputError(
            f"A part is negative in column {names[column]!r}, row {row}. Negative values in data "
            "cannot be counts or proportions: name other columns as covariates."
        )
    if not parts.any(axis=1).all():
        raise InputError(f"Every part is zero in row {parts.any(axis=1).argmin()}. Remove it.")
