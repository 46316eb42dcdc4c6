"""The command line's reader, for Python."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core.errors import InputError, warn
from proxmcmc._core.files import checked_path
from proxmcmc.tables import cautions, names, selection
from proxmcmc.tables.cells import as_text
from proxmcmc.tables.frames import with_categories
from proxmcmc.tables.problems import Options, Problem, as_list, gathering, settle
from proxmcmc.tables.reader import read_table as read
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table

Names = str | Iterable[str]
_LISTS = ("names", "columns", "drop", "categorical", "numeric", "na_label", "log")


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Names = (),
    drop: Names = (),
    where: Names = (),
    log: Names = (),
    categorical: Names = (),
    numeric: Names = (),
    missing: Any = (),
    na_label: Names = (),
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    header: bool | None = None,
    header_line: int | None = None,
    names: Names = (),
    skip_line: int | Iterable[int] = (),
) -> pd.DataFrame:
    """Read a table in any format that the command line reads, by the same rules.

    Each argument is the flag of that name. Text is read as the flag's would be, so that
    `drop="a,b*"` is a pattern. A list holds exact names, or what the flag would be repeated for.

    Returns
    -------
    pandas.DataFrame
        Numbers are floats, labels are categorical, and dates are dates. Row names and ids are the
        index, so that they cannot become predictors. Rows with gaps are kept. `attrs["notes"]` says
        how the file was read.

    Raises
    ------
    InputError
        With all of the file's problems, and the arguments that would settle them.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import proxmcmc as px
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("id;dose;site\\n7;1,5;north\\n8;-999;south\\n9;2,5;north\\n")
    ...     frame = px.read_table(path, missing=-999)
    >>> frame["dose"].to_dict()
    {'7': 1.5, '8': nan, '9': 2.5}
    """
    given = {name: value for name, value in locals().items() if name != "path"}
    options = {name: _as_option(name, value) for name, value in given.items()}
    source = Source(str(checked_path("path", path).expanduser().absolute()), **options)
    try:
        frame = _frame(read(source))
    except Problem as problem:
        raise InputError(_in_full(problem, source, options)) from None
    frame.attrs["notes"] = source.account.notes
    for warning in source.account.warnings:
        warn(f"{warning} Here each --flag is an argument of that name.")
    return frame


def _as_option(name: str, value: Any) -> Any:
    allowed = {"decimal": (".", ","), "date_order": ("dmy", "mdy"), "header": (True, False)}
    if value is not None and value not in allowed.get(name, [value]):
        raise InputError(f"{name} must be one of {allowed[name]} or None, not {value!r}.")
    if getattr(Source, name) != ():
        return value
    if value is None:
        return ()
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (value if name == "skip_line" else str(value),)
    if name in _LISTS:
        return names.as_lists(map(str, value))
    return tuple(value if name == "skip_line" else map(str, value))


def _in_full(problem: Problem, source: Source, options: Options) -> str:
    def attempt(mended: Options) -> list[Problem]:
        again = replace(Source(source.file), **mended)
        _frame(read(again))
        return again.account.advice

    causes, settled = settle(problem, options, attempt)
    words = f"{as_list(causes)}\nHere each --flag is an argument of that name."
    if settled is None:
        return words
    changed = {name: x for name, x in settled.items() if x != options[name]}
    arguments = (
        f"{name}={','.join(x) if name in _LISTS else list(x) if isinstance(x, tuple) else x!r}"
        for name, x in changed.items()
    )
    return f"{words} If their guesses are right, these settle it: {', '.join(arguments)}"


def _frame(table: Table) -> pd.DataFrame:
    columns, texts, ids = {}, {}, {}
    with gathering() as problems:
        for name, found in (meanings := selection.interpret(table)).items():
            try:
                if isinstance(found, Problem):
                    raise found
                if not isinstance(found, str):
                    columns[name] = found
                elif found in (selection.AN_ID, selection.NAMES_ROWS):
                    ids[name] = table.labels(name)
                elif found == selection.DATES:
                    columns[name] = table.dates(name)
                elif table.present(name):
                    texts[name] = table.labels(name)
                else:
                    columns[name] = np.full(len(table.lines), np.nan)
            except Problem as problem:
                problems.append(problem)
    frame = with_categories(table, pd.DataFrame(columns | texts, range(len(table.lines))), columns)
    cautions.of_codes(table, frame)
    if table.row_names is not None and not table.index:
        ids = {"": np.array([*map(as_text, table.row_names)], object)} | ids
    if ids:
        index = pd.MultiIndex.from_arrays(list(ids.values()), names=[x or None for x in ids])
        frame.index = index if len(ids) > 1 else index.get_level_values(0)
    return frame[[name for name in meanings if name in frame]]
