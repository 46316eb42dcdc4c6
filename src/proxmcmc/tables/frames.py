"""From the chosen columns to a data frame: which rows are used, and what was read."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.tables import cautions
from proxmcmc.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd


def as_frame(
    table: Table,
    columns: Mapping[str, np.ndarray],
    needed: Collection[str] | None = None,
    vital: Collection[str] | None = None,
    can_impute: bool = False,
) -> "pd.DataFrame":
    """Rows that lack a `needed` value, by default any, are dropped. The fit could not do without
    the `vital` columns; by default, without any."""
    import pandas as pd

    source, frame = table.source, pd.DataFrame(columns, index=table.lines)
    if frame.empty:
        raise source.error("no column is left to use.")
    _refuse_bare_totals(table, frame)
    cautions.of_codes(table, frame)
    gaps = (frame if needed is None else frame[list(needed)]).isna()
    if (lacking := gaps.any(axis=1)).any():
        counts = gaps.sum().sort_values(ascending=False, kind="stable")
        causes = ", ".join(f"{n} in {name!r}" for name, n in counts[counts > 0][:8].items())
        way = cautions.of_gaps(
            table, frame, gaps, list(frame) if vital is None else vital, can_impute
        )
        if lacking.all():
            raise source.error(f"every row lacks a value ({causes}).{way.words}", **way.options)
        lines = ", ".join(map(str, frame.index[lacking][:6])) + (", …" if lacking.sum() > 6 else "")
        remedy = f" --impute would keep {way.rows} of them." * bool(can_impute and way.rows)
        source.say(
            f"Dropped {lacking.sum()} of {len(frame)} rows for missing values: {causes} (line "
            f"{lines}).{remedy}"
        )
        source.lose(lacking.sum(), "lacked a value")
        if way.rows > cautions.TOLERATED_LOSS * len(frame):
            source.account.gravest = (
                f"Only {np.sum(~lacking):,} of {len(frame):,} rows are used, for gaps: {causes}. "
                f"If they differ from the others, the results are biased.{way.words}"
            )
            source.warn(source.account.gravest, **way.options)
        frame = frame[~lacking]
    frame = with_categories(table, frame, columns)
    for name in (name for name, values in columns.items() if values.dtype == object):
        _describe_labels(table, name, frame[name])
    source.say(f"Read {len(frame)} rows and {frame.shape[1]} columns from {source.name}.")
    return frame


def with_categories(
    table: Table, frame: "pd.DataFrame", columns: Mapping[str, np.ndarray]
) -> "pd.DataFrame":
    labelled = [name for name, values in columns.items() if values.dtype == object]
    if labelled:  # astype visits every column
        frame = frame.astype(dict.fromkeys(labelled, "category"))
    for name in table.categories.keys() & labelled:
        declared = dict.fromkeys([*table.categories[name], *frame[name].cat.categories])
        frame[name] = frame[name].cat.set_categories([*filter(None, declared)])
    return frame


def _describe_labels(table: Table, name: str, column: "pd.Series") -> None:
    if (levels := column.cat.remove_unused_categories().cat.categories).empty:
        raise table.source.error("it has no value in the rows that are used.", column=name)
    count = int(np.sum(column == levels[0]))
    rare = f", and has only {count} of the rows" * (count < min(10, len(column) / len(levels) / 2))
    table.source.say(
        f"Encoded {name!r} as labels: {listing(levels)}. The first is the baseline{rare}."
    )


def _refuse_bare_totals(table: Table, frame: "pd.DataFrame") -> None:
    numbers = frame.select_dtypes("number").dropna(how="all")
    if len(numbers) < 5:
        return
    values, line = numbers.to_numpy(), numbers.index[-1]
    sums, last = np.nansum(values[:-1], axis=0), values[-1]
    telling = ~np.isnan(last) & (np.count_nonzero(np.nan_to_num(values[:-1]), axis=0) > 3)
    if telling.sum() > 1 and np.allclose(last[telling], sums[telling], rtol=1e-4, atol=0):
        cause = f"it holds the columns' sums. Give --skip-line {line}."
        raise table.source.error(cause, line, skip_line=(int(line),))
