"""Groups and linear conditions, written with column names."""

import re
from collections.abc import Sequence

import numpy as np

from proxmcmc._core.checks import unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.tables.names import find, matching

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def group_labels(groups: Sequence[str], columns: Sequence[str]) -> list[int]:
    labels: dict[str, int] = {}
    for label, patterns in enumerate(groups):
        for column in matching([patterns], columns, "predictor"):
            if labels.setdefault(column, label) != label:
                raise InputError(f"Column {column!r} is in two groups, but they must not overlap.")
    return [labels.get(column, len(groups) + index) for index, column in enumerate(columns)]


def linear_condition(text: str, columns: Sequence[str]) -> tuple[np.ndarray, float, bool]:
    """For "a + 2*b <= c - 1": the row, its bound, and whether they are equal or row @ x ≤ bound."""
    parts = re.split(r"([<>]=?|==?)", text)
    if len(parts) != 3:
        raise InputError(
            f"The constraint {text!r} must have one of =, <= and >=, like 'a + b = 0'."
        )
    left, relation, right = parts
    row = _linear(left, text, columns) - _linear(right, text, columns)
    row = -row if relation[0] == ">" else row
    return row[:-1], -row[-1], relation[0] == "="


def _linear(side: str, equation: str, columns: Sequence[str]) -> np.ndarray:
    """The coefficient of each column, then the constant. Names may hold spaces and hyphens."""
    names = "|".join(map(re.escape, sorted(columns, key=len, reverse=True)))
    term = re.compile(
        rf"\s*(?P<sign>[+-]?)\s*(?:(?:(?P<factor>{_NUMBER})\s*\*\s*)?(?P<name>{names})"
        rf"|(?P<constant>{_NUMBER}))\s*(?=[+-]|$)",
        re.IGNORECASE,
    )
    row, place = np.zeros(len(columns) + 1), 0
    while place == 0 or place < len(side):
        match = term.match(side, place)
        if match is None:
            word = re.sub(rf"^\s*[+-]?\s*({_NUMBER}\s*\*\s*)?|\s*[+-].*", "", side[place:]).strip()
            raise InputError(
                f"Cannot read the constraint {equation!r}; write terms like 2*name. "
                + unknown_name("predictor", word, columns)
            )
        size = float(match["sign"] + (match["factor"] or match["constant"] or "1"))
        row[columns.index(find(match["name"], columns)) if match["name"] else -1] += size
        place = match.end()
    return row
