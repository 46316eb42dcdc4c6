"""A cycle of known period, as sines and cosines."""

from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError

_DAYS = {"day": 1.0, "week": 7.0, "month": 365.2425 / 12, "year": 365.2425}
_MOST_HARMONICS = 12
_DISTINCT = 0.25  # of a wave's amplitude, which the slower ones must leave unexplained


def checked_period(period: Any, x: np.ndarray) -> float:
    """In the units of x, or in days."""
    dated = x.dtype.kind == "M"
    if dated and isinstance(period, str):
        period = _DAYS[checks.one_of("period", period, list(_DAYS))]
    elif dated and pd.api.types.infer_dtype([period]).startswith("timedelta"):
        period = pd.Timedelta(period) / pd.Timedelta(days=1)
    elif isinstance(period, str):
        raise InputError(
            f"x holds numbers, so period must be one too, in its units, not {period!r}."
        )
    period = checks.positive_number("period", period)
    if (span := np.ptp(_numbers(x))) < 1.5 * period:
        raise InputError(
            f"x spans {span:g}{' days' * dated}, which is too little of a period of {period:g} to "
            "tell a cycle from the trend. It takes about two periods."
        )
    return period


def harmonics_of(x: np.ndarray, period: float) -> list[int]:
    """Those that the distinct places x can tell apart: k for a cosine of k turns, and −k for its
    sine. Twelve months get eleven, which is a level for each."""
    offered = [sign * k for k in range(1, _MOST_HARMONICS + 1) for sign in (1, -1)]
    basis, kept = np.full((1, len(x)), len(x) ** -0.5), list[int]()
    for harmonic, wave in zip(offered, waves(x, period, offered).T, strict=True):
        left = wave - basis @ wave @ basis
        if left.std() > _DISTINCT and len(kept) + 1 < 0.6 * len(x):
            basis, kept = np.vstack([basis, left / np.linalg.norm(left)]), [*kept, harmonic]
    if not {1, -1} & set(kept):
        unit = "days" if x.dtype.kind == "M" else "the units of x"
        raise InputError(
            f"Every x lies at about the same point of a period of {period:g}, so no cycle can be "
            f"seen. The period is in {unit}."
        )
    return kept


def waves(x: np.ndarray, period: float, harmonics: list[int]) -> np.ndarray:
    """With a column for each."""
    angles = 2 * np.pi * np.outer(_numbers(x) / period % 1, np.abs(harmonics))
    return np.where(np.array(harmonics) > 0, np.cos(angles), np.sin(angles))


def _numbers(x: np.ndarray) -> np.ndarray:
    return (x - np.datetime64(0, "D")) / np.timedelta64(1, "D") if x.dtype.kind == "M" else x
