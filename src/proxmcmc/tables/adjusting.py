"""--where and --log."""

import operator
import re
from typing import Any

import numpy as np

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.tables import dates, names, numbers
from proxmcmc.tables.problems import Problem, gathering
from proxmcmc.tables.table import Table

_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_SIGN = re.compile(r"[<>=!]=|[<>=]")


def with_rows_where(table: Table) -> Table:
    """A row that lacks the value meets no condition."""
    for condition in table.source.where:
        kept, total = np.flatnonzero(_meets(table, condition)).tolist(), len(table.lines)
        if not kept:
            raise table.source.error(f"none of {total:,} rows has {condition}.")
        table.source.say(f"Kept the {len(kept):,} of {total:,} rows with {condition}.")
        table.source.lose(total - len(kept), f"failed the condition {condition}")
        table = table.take(kept)
    return table


def _meets(table: Table, condition: str) -> np.ndarray:
    name, sign, value = _parsed(condition, table)
    present, labels = table.present(name), table.labels(name)
    wanted = [value] if value in labels else names.listed([value])
    known = np.array([label is not None for label in labels])
    coded = name in table.codes and not all(map(numbers.is_number, wanted))
    left: Any
    right: list[Any]
    if not coded and all(map(numbers.is_number, wanted)) and any(map(numbers.is_number, present)):
        left = table.numbers(name, "remove the row")
        known, right = ~np.isnan(left), [_number(text) for text in wanted]
    elif present and not coded and all(map(dates.is_date, present[:20])):
        left, right = table.dates(name), [_date(text) for text in wanted]
        known = ~np.isnat(left)
    else:
        levels = table.categories.get(name) or sorted(set(labels[known]))
        if unknown := [text for text in wanted if text not in levels]:
            raise InputError(f"In {condition!r}: {unknown_name('label', unknown[0], levels)}")
        if sign in _ORDERS and name not in table.categories:
            raise InputError(f"{name!r} holds labels with no order. Use = or !=, with a list.")
        ranks = {label: rank for rank, label in enumerate(levels)}
        left, right = np.array([ranks.get(x, -1) for x in labels]), [ranks[x] for x in wanted]
    if sign not in _ORDERS:
        return known & (np.isin(left, right) != (sign == "!="))
    if len(right) > 1:
        raise InputError(f"In {condition!r}: {sign} takes one value, not {listing(wanted)}.")
    return known & _ORDERS[sign](left, right[0])


def _parsed(condition: str, table: Table) -> tuple[str, str, str]:
    """Either side may hold a sign too, so it is the first split that leaves a column's name."""
    splits = [
        (condition[: x.start()].strip(), x[0], condition[x.end() :].strip())
        for x in _SIGN.finditer(condition)
    ]
    known = [split for split in splits if names.spelled_out([split[0]], table.columns)]
    if not splits or not (known or splits)[0][2]:
        raise InputError(f"--where takes a condition like age>=18 or site=a,b, not {condition!r}.")
    name, sign, value = (known or splits)[0]
    if re.search(r"(?i)(\s(and|or)\s|[&|]).*[<>=]", value):
        raise InputError(
            f"{condition!r} is several conditions. Give --where for each that must hold; for one "
            "of several values, list them, as in site=a,b."
        )
    return names.matching([name], table.columns)[0], sign, value


def _number(text: str) -> float | None:
    return numbers.parse(text, numbers.evident_mark([text]) or ".")


def _date(text: str) -> np.datetime64:
    try:
        if re.match(r"\d{4}(-|$)", text):
            return np.datetime64(text, "us")
    except ValueError:
        pass
    raise InputError(f"In --where, write a date as 2024-01-31, not {text!r}.")


def with_logarithms(table: Table) -> Table:
    """A column keeps its place, and answers to its old name too."""
    logs = {}
    with gathering() as problems:
        for name in names.matching(table.source.log, table.columns):
            try:
                logs[name] = _logarithm(table, name)
            except Problem as problem:
                problems.append(problem)
    if clash := [name for name in map(names.logged, logs) if name in table.columns]:
        raise table.source.error(f"it has a column {listing(clash)} already. Drop --log for that.")
    if logs:
        table.source.say(f"Took the natural logarithm of {listing(logs)}.")
        table.columns = {
            names.logged(name) if name in logs else name: logs.get(name, column)
            for name, column in table.columns.items()
        }
        table.logged = {names.logged(name): name for name in logs}
    return table


def _logarithm(table: Table, name: str) -> np.ndarray:
    values = table.numbers(name, "do not take its logarithm")
    if (bad := values <= 0).any():
        raise table.error(
            f"{values[bad][0]:g} has no logarithm; {bad.sum():,} of {len(bad):,} rows are not "
            "positive. Leave them out with --where, or do without --log.",
            name,
            bad.argmax(),
            where=(f"{names.as_lists([name])[0]}>0",),
        )
    return np.log(values)
