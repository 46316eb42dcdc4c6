"""Times to an event, and strata."""

from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc.tables.arrays import refuse_dates, refuse_non_finite
from proxmcmc.tables.meaning import as_label


def time_and_event(y: Any) -> tuple[Any, Any]:
    """From a data frame, a structured array, or an array of those two columns."""
    if y is None:
        raise InputError("This estimator requires y to be passed, but the target y is None.")
    names = list(getattr(y, "columns", getattr(getattr(y, "dtype", None), "names", None) or ()))
    if {"time", "event"} <= set(names):
        return y["time"], y["event"]
    flags = [name for name in names if y[name].dtype.kind == "b"]
    if len(names) == 2 and len(flags) == 1:
        return y[names[names[0] == flags[0]]], y[flags[0]]
    if not names and np.ndim(y) == 2 and np.shape(y)[1] == 2:
        return np.asarray(y)[:, 0], np.asarray(y)[:, 1]
    found = f"the columns {listing(names)}" if names else f"the shape {np.shape(y)}"
    raise InputError(
        "y must be a data frame with the columns 'time' and 'event', or a structured array as in "
        f"scikit-survival, but it has {found}."
    )


def checked_survival(
    time: Any, event: Any, names: tuple[str, str] = ("time", "event"), remedy: str = ""
) -> np.ndarray:
    """With a column for each. `remedy` says how to name the value that is the event."""
    refuse_dates(names[0], pd.Series(time))
    times, events = checks.float_array(names[0], time), pd.Series(np.asarray(event))
    refuse_non_finite("y", np.c_[times, np.where(events.isna(), np.nan, 0)], names)
    if (times < 0).any():
        raise InputError(
            f"{names[0]!r} is negative in row {times.argmin()}: {times.min():g}. It must be the "
            "time from the start of follow-up to the event, or to the last sighting."
        )
    if not set(codes := sorted(map(as_label, events.unique()), key=str)) <= {0, 1}:
        shown = listing(f"{x:g}" if isinstance(x, float) else x for x in codes)
        remedy = remedy or f"Say which is the event, as in y['event'] == {codes[-1]!r}."
        raise InputError(
            f"{names[1]!r} holds {shown}, but must be 1 or True for an event, and 0 or False for a "
            f"row that is censored. {remedy}"
        )
    return np.c_[times, events.to_numpy(float)]


def with_strata(survival: np.ndarray, strata: Any = 0, weights: Any = None) -> np.ndarray:
    """As the family takes it."""
    more = np.zeros((len(survival), 2))
    more[:, 0], more[:, 1] = strata, 1.0 if weights is None else weights
    return np.c_[survival, more]


def stratum_codes(
    frame: pd.DataFrame, known: list[list[Any]] | None = None
) -> tuple[np.ndarray, list[list[Any]]]:
    """Each row's place among the combinations of these columns, and those: the `known` ones of a
    fit, or all that occur."""
    if (gaps := frame.isna().to_numpy()).any():
        row, column = np.argwhere(gaps)[0]
        raise InputError(
            f"The stratum {frame.columns[column]!r} is missing in row {row} (counting from 0). "
            "Remove such rows, or give them a stratum of their own."
        )
    codes, found = pd.MultiIndex.from_frame(frame).factorize()
    labels = [[*map(as_label, each)] for each in found]
    known = sorted(labels, key=str) if known is None else known
    places = {tuple(each): at for at, each in enumerate(known)}
    if unseen := [each for each in labels if tuple(each) not in places]:
        raise InputError(
            f"The fit had no rows in the stratum {listing(unseen[0])} of {listing(frame.columns)}, "
            "so it has no baseline hazard there."
        )
    return np.array([places[tuple(each)] for each in labels])[codes], known
