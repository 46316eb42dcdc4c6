"""Groups and linear conditions, written with column names.

A name may look like a number, or hold signs of its own. So every way to read a condition is
followed, and it is accepted only if there is just one. But columns are often named by years or
wavelengths, so a number that stands where names do is taken for one, with a warning.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError, warn
from proxmcmc.tables.cells import tidy
from proxmcmc.tables.names import QUOTED, find, is_known, matching, quoted, unquoted

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SIGN, _FACTOR = re.compile(r"[+-] ?"), re.compile(rf"({_NUMBER}) ?\* ?")
_END = re.compile(r" ?(?:(?P<relation>[<>]=?|==?) ?|(?=[+-])|\Z)")  # of a term
_LIKE_A_BOUND = 100


class _Term(NamedTuple):
    size: float
    name: str | None  # None for a constant
    relation: str  # that follows it, if any
    end: int


def group_labels(groups: Sequence[str], columns: Sequence[str]) -> list[int]:
    labels: dict[str, int] = {}
    for label, patterns in enumerate(groups):
        for column in matching([patterns], columns, "predictor"):
            if labels.setdefault(column, label) != label:
                raise InputError(f"Column {column!r} is in two groups, but they must not overlap.")
    return [labels.get(column, len(groups) + index) for index, column in enumerate(columns)]


def linear_condition(text: str, columns: Sequence[str]) -> tuple[np.ndarray, float, bool]:
    """For "a + 2*b <= c - 1": the row, its bound, and whether they are equal or row @ x ≤ bound."""
    row, relation = np.zeros(len(columns) + 1), ""
    for term in _Reader(tidy(text), columns).only_reading():
        place = -1 if term.name is None else columns.index(find(term.name, columns, "predictor"))
        row[place] += -term.size if relation else term.size
        relation = relation or term.relation
    row = -row if relation[0] == ">" else row
    return row[:-1], -row[-1], relation[0] == "="


class _Reader:
    def __init__(self, text: str, columns: Sequence[str]) -> None:
        self._text, self._columns = text, columns
        self._names = {column.casefold() for column in columns}
        self._longest = max(map(len, self._names), default=0)

    def only_reading(self) -> tuple[_Term, ...]:
        # By the place reached, the relations passed, and whether a side begins there. Two readings
        # suffice to show a doubt.
        readings: dict[int, dict[tuple[int, bool], list[tuple[_Term, ...]]]]
        readings = {0: {(0, True): [()]}}
        for place in (at for at in range(len(self._text)) if at in readings):
            for (passed, opens), found in readings[place].items():
                for term in self._terms(place, opens):
                    state = min(passed + bool(term.relation), 2), bool(term.relation)
                    further = readings.setdefault(term.end, {}).setdefault(state, [])
                    further += [(*terms, term) for terms in found][: 2 - len(further)]
        if len(self._text) not in readings:
            raise self._unreadable(max(readings))
        if not (whole := readings[len(self._text)].get((1, False))):
            raise InputError(
                f"The constraint {self._text!r} must have one of =, <= and >= between two sides, "
                "like 'a + b = 0'."
            )
        if len(whole) > 1:
            raise self._doubt(*next(x for x in zip(*whole, strict=False) if x[0] != x[1]))
        bare = (x.name for x in whole[0] if x.name and self._is_bare_number(x))
        if numbers := list(dict.fromkeys(bare)):
            warn(
                f"In the constraint {self._text!r}, {listing(numbers)} are taken for predictors, "
                "and not for numbers. Put quotes around a name, and write a number as in 1.00."
            )
        return whole[0]

    def _is_bare_number(self, term: _Term) -> bool:
        before = rf"(^|[-+<>=] ?){re.escape(term.name or '')} ?[<>=]* ?$"
        written = re.search(before, self._text[: term.end], re.IGNORECASE)
        return bool(written and re.fullmatch(_NUMBER, term.name or ""))

    def _terms(self, place: int, opens: bool) -> Iterator[_Term]:
        """All that can begin here. Only one that `opens` a side can do without a sign."""
        starts = [(1.0, place)] if opens else []
        if sign := _SIGN.match(self._text, place):
            starts.append((float(f"{sign[0][0]}1"), sign.end()))
        for size, start in starts:
            found: list[tuple[float, str | None, int]] = [(size, *x) for x in self._named(start)]
            if factor := _FACTOR.match(self._text, start):
                found += [(size * float(factor[1]), *x) for x in self._named(factor.end())]
            number = re.compile(_NUMBER).match(self._text, start)
            if number and not self._stands_as_a_name(number, opens):
                found.append((size * float(number[0]), None, number.end()))
            for value, name, stop in found:
                if end := _END.match(self._text, stop):
                    yield _Term(value, name, end["relation"] or "", end.end())

    def _stands_as_a_name(self, number: re.Match[str], opens: bool) -> bool:
        """A constant is usually a side of its own, and the other side is not one too."""
        if number[0].casefold() not in self._names:
            return False
        if both := re.fullmatch(rf"{_NUMBER} ?[<>=]+ ?({_NUMBER})", self._text):
            return both[1].casefold() not in self._names or float(both[1]) > _LIKE_A_BOUND
        end = _END.match(self._text, number.end())
        return not (opens and end and (end["relation"] or end.end() == len(self._text)))

    def _named(self, start: int) -> list[tuple[str, int]]:
        """The names that begin here, and where each stops."""
        word = QUOTED.match(self._text, start)
        if (
            word
            and is_known(unquoted(word[0]), self._columns)
            and _END.match(self._text, word.end())
        ):
            return [(unquoted(word[0]), word.end())]
        rest = self._text[start : start + self._longest]
        words = (rest[:length] for length in range(1, len(rest) + 1))
        return [(x, start + len(x)) for x in words if x.casefold() in self._names]

    def _unreadable(self, place: int) -> InputError:
        rest = re.sub(rf"^[+-]? ?({_NUMBER} ?\* ?)?", "", self._text[place:])
        word = QUOTED.match(rest)
        name = unquoted(word[0]) if word else re.split("[-+<>=]", rest)[0].strip()
        known = not name or name.casefold() in self._names
        return InputError(
            f"Cannot read the constraint {self._text!r}; write terms like 2*name or 2*'name'."
            + ("" if known else f" {unknown_name('predictor', name, self._columns)}")
        )

    def _doubt(self, *terms: _Term) -> InputError:
        name = max((term.name or "" for term in terms), key=len)
        other = "quote the names within it"
        if re.fullmatch(rf"[+-]? ?{_NUMBER}", name):
            number = f"{float(name.replace(' ', '')):.15g}"
            while number.lstrip("-") in self._names or number in self._names:
                number = re.sub(r"(?=e)|$", "0" if "." in number else ".0", number, count=1)
            other = f"write {number} for the number"
        return InputError(
            f"The constraint {self._text!r} can be read in two ways, since a predictor is named "
            f"{name}. Write {quoted(name)}, with the quotes, for that predictor; or {other}."
        )
