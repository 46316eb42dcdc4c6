"""From a table to a model's data: which columns and rows are used, and as what."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc.tables import names
from proxmcmc.tables.dates import is_date
from proxmcmc.tables.meaning import looks_like_ids
from proxmcmc.tables.numbers import is_number
from proxmcmc.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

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
_AN_ID = "an id (--columns 'NAME,*' keeps it)"


def select(table: Table, required: Iterable[str] = (), text: bool = True) -> dict[str, np.ndarray]:
    """The columns to use, as floats or, if `text`, labels.

    The `required` ones are always among them. They, and those that --columns spells out, are never
    taken for ids. The first is the response.
    """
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
    columns, ignored = {}, dict[str, list[str]]()
    values: np.ndarray | str
    for name in (name for name in table.columns if name in chosen or name in required):
        if name in index:
            values = "it names the rows (--columns 'NAME,*' keeps it)"
        elif name in labelled and text:
            values = table.labels(name)
        elif name in table.labelled and name not in named and table.present(name):
            values = _AN_ID if text else "declared categorical"
        elif name in table.categories and name not in named and text and table.present(name):
            values = _AN_ID
        else:
            values = _read(table, name, named, text)
        if isinstance(values, str):
            ignored.setdefault(values, []).append(name)
        else:
            columns[name] = values
    for reason, found in ignored.items():
        source.say(f"Ignored {listing(found)}: {reason}.")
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
            return _AN_ID
        if present and not any(map(is_number, present)):
            return _read_text(table, name, named, text)
    values = table.numbers(name, _remedy(text))
    known = values[~np.isnan(values)]
    if name in named or np.any(known % 1 != 0):
        return values
    distinct, steps = len(np.unique(known)) == len(known) > 2, np.diff(values)
    if _SURELY_AN_ID.fullmatch(name) or (distinct and _PERHAPS_AN_ID.fullmatch(name)):
        return _AN_ID
    steps = steps[~np.isnan(steps)]
    counts = np.all(steps == 1) or (name == "X" and np.all(steps > 0))  # X is R's row names
    if counts and len(steps) >= 9 and "year" not in name.casefold():
        raise table.source.error(
            f"it only counts the rows. If it is an id, give --drop {name!r}; if not, name it, as "
            f"in --columns {name + ',*'!r}.",
            column=name,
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
            return "dates (turn them into numbers to use them)"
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
        return "an id, or free text"
    if not text:
        return table.numbers(name)
    if looks_like_ids(len(levels), len(labels)):
        raise table.source.error(
            f"it has {len(levels)} different texts in {len(labels)} rows. If it is an id, give "
            "--drop; if it is a factor, --categorical.",
            column=name,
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


def as_frame(
    table: Table,
    columns: Mapping[str, np.ndarray],
    needed: Collection[str] | None = None,
    fitting: bool = True,
    remedy: str = "",
) -> "pd.DataFrame":
    """Rows that lack a `needed` value, by default any, are dropped. Says what was read, and with
    such rows the `remedy`."""
    import pandas as pd

    source, frame = table.source, pd.DataFrame(columns, index=table.lines)
    if frame.empty:
        raise source.error("no column is left to use.")
    if fitting:
        _refuse_bare_totals(table, frame)
    gaps, total = (frame if needed is None else frame[list(needed)]).isna(), len(frame)
    if (lacking := gaps.any(axis=1)).any():
        counts = gaps.sum().sort_values(ascending=False, kind="stable")
        causes = ", ".join(f"{n} in {name!r}" for name, n in counts[counts > 0][:8].items())
        if lacking.all():
            raise source.error(
                f"every row lacks a value ({causes}). Use --drop on those columns.{remedy}"
            )
        lines = ", ".join(map(str, frame.index[lacking][:6])) + (", …" if lacking.sum() > 6 else "")
        source.say(
            f"Dropped {lacking.sum()} of {total} rows for missing values: {causes} (line "
            f"{lines}).{remedy}"
        )
        frame = frame[~lacking]
    labelled = [name for name, values in columns.items() if values.dtype == object]
    if labelled:  # astype visits every column
        frame = frame.astype(dict.fromkeys(labelled, "category"))
    for name in labelled if fitting else ():
        if name in table.categories:
            declared = dict.fromkeys(table.categories[name])
            frame[name] = frame[name].cat.set_categories([*filter(None, declared)])
        levels = frame[name].cat.remove_unused_categories().cat.categories
        count = int(np.sum(frame[name] == levels[0]))
        rare = f", and has only {count} of the rows" * (
            count < min(10, len(frame) / len(levels) / 2)
        )
        source.say(
            f"Encoded {name!r} as labels: {listing(levels)}. The first is the baseline{rare}."
        )
    source.say(f"Read {len(frame)} rows and {frame.shape[1]} columns from {source.name}.")
    return frame


def _refuse_bare_totals(table: Table, frame: "pd.DataFrame") -> None:
    numbers = frame.select_dtypes("number").dropna(how="all")
    if len(numbers) < 5:
        return
    values, line = numbers.to_numpy(), numbers.index[-1]
    sums, last = np.nansum(values[:-1], axis=0), values[-1]
    telling = ~np.isnan(last) & (np.count_nonzero(np.nan_to_num(values[:-1]), axis=0) > 3)
    if telling.sum() > 1 and np.allclose(last[telling], sums[telling], rtol=1e-4, atol=0):
        raise table.source.error(f"it holds the columns' sums. Give --skip-line {line}.", line)
