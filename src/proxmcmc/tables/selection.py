"""From a table to a model's data: which columns and rows are used, and as what."""

import re
import unicodedata
from collections.abc import Collection, Iterable

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc.tables import names
from proxmcmc.tables.dates import is_date
from proxmcmc.tables.meaning import looks_like_ids
from proxmcmc.tables.numbers import is_number
from proxmcmc.tables.problems import Problem, gathering
from proxmcmc.tables.table import Table

_SURELY_AN_ID = re.compile(
    r"(?i:(.*[\W_])?id|id[\W_].*|(sample|u?subj(ect)?|patient|participant|record|row|case|user|study"
    r"|p|u)id|subject|patient|participant|seqn|mrn|unnamed: 0|row\W?names?)|.*[a-z](ID|Id)"
)
_PERHAPS_AN_ID = re.compile(
    r"(?i)(index|row|obs|observation|sample|subject|patient|participant|record|case|serial)?"
    r"[\W_]*(no|nr|num|number|#)?\.?|\.\.\.1"
)
_QUANTITY = re.compile(r"(?:CHF|EUR|GBP|USD|[^\w\s]{0,3}) ?\d[\d.,' ]*\D{0,12}")
_MOST_GRADES = 12
AN_ID = "an id (--columns 'NAME,*' keeps it)"
NAMES_ROWS = "it names the rows (--columns 'NAME,*' keeps it)"
FREE_TEXT = "an id, or free text"
DATES = "dates (turn them into numbers to use them)"


def select(table: Table, required: Iterable[str] = (), text: bool = True) -> dict[str, np.ndarray]:
    """The columns to use, as floats or, if `text`, labels.

    The `required` ones are always among them. They, and those that --columns spells out, are never
    taken for ids. The first is the response.
    """
    columns, ignored = {}, dict[str, list[str]]()
    with gathering() as problems:
        for name, values in interpret(table, required, text).items():
            if isinstance(values, Problem):
                problems.append(values)
            elif isinstance(values, str):
                ignored.setdefault(values, []).append(name)
            else:
                columns[name] = values
    for reason, found in ignored.items():
        table.source.say(f"Ignored {listing(found)}: {reason}.")
    return columns


def interpret(
    table: Table, required: Iterable[str] = (), text: bool = True
) -> dict[str, np.ndarray | str | Problem]:
    """For each column that the options choose: its values, why it is ignored, or what is wrong."""
    source, wanted = table.source, list(required)
    required, response = set(wanted), set(wanted[:1])
    dropped = set(names.matching(source.drop, table.columns))
    if clash := required & dropped:
        raise InputError(f"Column {listing(clash)} is needed, so it cannot be dropped.")
    chosen = set(names.matching(source.columns, table.columns) or table.columns) - dropped
    labelled = set(names.matching(source.categorical, table.columns))
    asked = required | names.spelled_out(source.columns, table.columns)
    index = set(table.index) - asked - names.spelled_out(source.categorical, table.columns)
    labelled |= table.labelled & asked
    # Categories are labels, as in a data frame. But a file's ids are often declared as such.
    labelled |= {
        name
        for name in (table.labelled | (table.categories.keys() - response)) & table.columns.keys()
        if text and (name in chosen or name in required) and _is_factor(table, name, name in asked)
    }
    named = asked | labelled
    columns: dict[str, np.ndarray | str | Problem] = {}
    values: np.ndarray | str | Problem
    for name in (name for name in table.columns if name in chosen or name in required):
        if name in index:
            values = NAMES_ROWS
        elif name in table.codes and not text:
            values = table.numbers(name)
        elif name in labelled and text:
            values = table.labels(name)
        elif name in table.labelled and name not in named and table.present(name):
            values = AN_ID if text else "declared categorical"
        elif name in table.categories and name not in named and text and table.present(name):
            values = AN_ID
        else:
            try:
                values = _read(table, name, named, text)
            except Problem as problem:
                values = problem
        columns[name] = values
    return columns


def _is_factor(table: Table, name: str, asked: bool) -> bool:
    labels = table.labels(name)
    is_id = _SURELY_AN_ID.fullmatch(name) or _nearly_all_differ(labels)
    return any(labels) and (asked or not is_id)


def _read(table: Table, name: str, named: Collection[str], text: bool) -> np.ndarray | str:
    """The column's values, or the reason to ignore it."""
    column = table.columns[name]
    sample = column[:20].tolist() if isinstance(column, np.ndarray) else column[:20]
    if not all(is_number(cell) and cell == cell for cell in sample):
        present = table.present(name)
        if not present and name not in named and not any(table.labels(name)):
            return "empty"
        if name not in named and _SURELY_AN_ID.fullmatch(name):
            return AN_ID
        if present and not any(map(is_number, present)):
            return _read_text(table, name, named, text)
    values = table.numbers(name, _remedy(text))
    known = values[~np.isnan(values)]
    if name in named or np.any(known % 1 != 0):
        return values
    distinct, steps = len(np.unique(known)) == len(known) > 2, np.diff(values)
    if _SURELY_AN_ID.fullmatch(name) or (distinct and _PERHAPS_AN_ID.fullmatch(name)):
        return AN_ID
    steps = steps[~np.isnan(steps)]
    counts = np.all(steps == 1) or (name == "X" and np.all(steps > 0))  # X is R's row names
    if counts and len(steps) >= 9 and "year" not in name.casefold():
        raise table.source.error(
            f"it only counts the rows. If it is an id, give --drop {name!r}; if not, name it, as "
            f"in --columns {name + ',*'!r}.",
            column=name,
            drop=names.as_lists([name]),
        )
    return values


def _nearly_all_differ(labels: np.ndarray) -> bool:
    present = [label for label in labels if label is not None]
    return len(set(present)) > max(0.9 * len(present), 2)


def _remedy(text: bool) -> str:
    return "give --categorical if it holds labels, or --drop" if text else "give --drop"


def _read_text(table: Table, name: str, named: Collection[str], text: bool) -> np.ndarray | str:
    present, labels = table.present(name), table.labels(name)
    if all(map(is_date, present[:20])):
        if name not in named:
            return DATES
        raise table.source.error("it holds dates. Turn them into numbers first.", column=name)
    first: dict[str, str] = {}
    levels = {label for label in labels if label is not None}
    quantities = {x for x in levels if _QUANTITY.fullmatch(x)}
    # Amounts share their unit. Labels such as 1Story and 2Story may too, but are few.
    units = {re.sub(r"[\d.,' -]", "", x) for x in quantities}
    few = len(levels) <= min(_MOST_GRADES, len(present) / 3)
    if 2 * sum(x in quantities for x in labels) > len(present) and not few and len(units) <= 3:
        return table.numbers(name, _remedy(text))
    if name not in named and _nearly_all_differ(labels):
        return FREE_TEXT
    if not text:
        return "one label in every row" if len(levels) == 1 else table.numbers(name)
    if looks_like_ids(len(levels), len(labels)):
        raise table.source.error(
            f"it has {len(levels)} different texts in {len(labels)} rows. If it is an id, give "
            "--drop; if it is a factor, --categorical.",
            column=name,
            categorical=names.as_lists([name] * (name in named)),
            drop=names.as_lists([name] * (name not in named)),
        )
    for row, label in enumerate(labels):
        plain = unicodedata.normalize("NFKC", label or "").casefold().rstrip(".")
        if label and (other := first.setdefault(plain, label)) != label:
            raise table.error(
                f"{label!r} and {other!r} are spelled almost alike. Correct one, or give "
                "--categorical if they are different labels.",
                name,
                row,
            )
    return labels
