"""What can be read, but is probably not what the user wants."""

import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.tables import names
from proxmcmc.tables.cells import as_text
from proxmcmc.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

TOLERATED_LOSS = 0.1  # of the rows, to gaps in columns that the fit could do without
_FEW_ROWS = 5  # of a level
_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_CODES = np.array(
    [-9, -9.9, -9.99, -99.9, -99.99, -999.9, -999.25, -9999.9, 99.9, 99.99, 999.9, 9999.9]
    + [
        sign * x
        for sign in (1, -1)
        for n in _NINES
        for x in (n, n - 1, n - 2, n / 9 * 8, n / 9 * 7)
    ]
)
_NO_ANSWER = re.compile(
    r"(?i)refus|n.?t know|^dk\b|no answer|not (appl|ask|ascert|answ|stated)|missing|unknown|^n/?a$"
)


class WayOut(NamedTuple):
    """`rows` would be regained by the `options`."""

    rows: int
    words: str
    options: dict[str, Any]


def of_gaps(
    table: Table,
    frame: "pd.DataFrame",
    gaps: "pd.DataFrame",
    vital: Collection[str],
    can_impute: bool,
) -> WayOut:
    essential = gaps.columns.isin(list(vital))
    others = gaps.loc[~gaps.loc[:, essential].any(axis=1), ~essential]
    shares = others.mean().sort_values(ascending=False, kind="stable")
    shares, rows = shares[shares > 0], int(others.any(axis=1).sum())
    worded = [x for x in shares.index if frame[x].dtype != float and _has_worded_gaps(table, x)]
    shares = shares.drop(worded)
    spare = list(shares.index[shares > (0.5 if can_impute else TOLERATED_LOSS / 2)])
    words, options = "", dict[str, Any]()
    if worded:
        words += f" If NA means none in {listing(worded, 4)}, --na-label makes it a label."
        options["na_label"] = names.as_lists(worded)
    if spare:
        words += f" --drop does without {listing(spare, 4)}."
        options["drop"] = names.as_lists(spare)
    if can_impute and rows:
        words += " --impute keeps the rows, and allows for their gaps."
        options |= {"impute": True} if len(spare) < len(shares) else {}
    return WayOut(rows, words, options)


def _has_worded_gaps(table: Table, name: str) -> bool:
    """Whether a good many gaps were written as NA, which can be an answer too."""
    written = sum(as_text(cell).casefold() in ("na", "n/a") for cell in table.cells(name))
    return written >= max(len(table.lines) / 50, 2)


def of_codes(table: Table, frame: "pd.DataFrame") -> None:
    """Numbers like −999 that lie far from the rest of their column, or have labels like Refused."""
    numbers = frame.select_dtypes("number")
    values, found = numbers.to_numpy(float), dict[float, dict[str, int]]()
    ends = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    for at in np.flatnonzero(np.isin(ends, _CODES).any(axis=0)):
        for code in _outlying_codes(values[:, at]):
            found.setdefault(code, {})[numbers.columns[at]] = int(np.sum(values[:, at] == code))
    for name in (name for name in table.stray_codes if name in numbers):
        for code, label in table.stray_codes[name].items():
            if _NO_ANSWER.search(label) and (count := int(np.sum(numbers[name] == code))):
                found.setdefault(code, {})[name] = count
    for code, counts in found.items():
        everywhere = np.sum(values == code) == sum(counts.values())
        marks = [as_text(code)] if everywhere else [f"{name}={as_text(code)}" for name in counts]
        where = ", ".join(f"{n:,} in {name!r}" for name, n in list(counts.items())[:6])
        table.source.warn(
            f"{as_text(code)} looks like a code for a missing value, but is used as a number "
            f"({where}). If it is a code, give --missing {marks[0]}.",
            missing=tuple(marks),
        )


def _outlying_codes(column: np.ndarray) -> list[float]:
    known = column[~np.isnan(column)]
    coded = np.isin(known, _CODES)
    if len(np.unique(rest := known[~coded])) < 2 or len(rest) < 5:
        return []
    (low, high), found = (rest.min(), rest.max()), []
    for code, count in zip(*np.unique(known[coded], return_counts=True), strict=True):
        gap = max(low - code, code - high) / max(high - low, 20 * (code > 0))
        # A skewed column's largest value is often far out, and now and then has such digits.
        needed = 0.25 if count >= 3 else 1 if abs(code) > 100 or code < 0 or count > 1 else 3
        if gap > needed or (code < 0 <= low and (count > 1 or code < -9)):
            found.append(float(code))
    return found


def of_rare_levels(table: Table, frame: "pd.DataFrame") -> None:
    rare = [
        f"{name}[{level}] ({count})"
        for name, column in frame.select_dtypes("category").items()
        for counts in [column.value_counts()[lambda counts: counts > 0]]
        for level, count in counts[::-1].items()
        if count < _FEW_ROWS and 3 * count < counts.max()
    ]
    if rare:
        more = f" and {len(rare) - 6} more" * (len(rare) > 6)
        table.source.warn(
            f"Some levels have under {_FEW_ROWS} rows: {', '.join(rare[:6])}{more}. What is found "
            "for such a level may be an accident of those rows. Merge it with another, or leave it "
            "out with --where."
        )
