"""The rows of a file, as a saved fit takes them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import proxmcmc as px
from proxmcmc._core.checks import listing
from proxmcmc.cli.trend import places, with_dated_rows
from proxmcmc.tables import cautions, microbiome, names
from proxmcmc.tables.cells import as_cell, as_text
from proxmcmc.tables.problems import Problem, gathering
from proxmcmc.tables.reader import adjusted, as_stored, read_table
from proxmcmc.tables.source import Source
from proxmcmc.tables.stacks import read_stack
from proxmcmc.tables.table import Table


class Rows(NamedTuple):
    """`frame` holds those that can be predicted, and `reasons` the lines of the others."""

    table: Table
    frame: Any
    prediction: Any
    reasons: dict[int, str]


def read_rows(result: Any, source: Source, **options: Any) -> Rows:
    if (read := _READERS.get(result.kind.name)) is None:
        raise px.InputError(
            "Only a regression or a trend can predict. Its summary has all it found."
        )
    return read(result, source, **options)


def _of_a_table(result: Any, source: Source, samples: str | None, id_column: str | None) -> Rows:
    kind = result.kind
    offset, columns = [] if kind.offset is None else [kind.offset], kind.encoding.columns
    source.wanted = tuple(name for name in columns[:3] if not name.startswith("log("))
    table = as_stored(source, keep_empty=True)
    if samples is not None:
        table = microbiome.with_samples(table, samples, id_column)[0]
    levels = {name: [*seen, *kind.absent.get(name, ())] for name, seen in kind.levels.items()}
    strata = getattr(kind, "strata", [])
    levels |= {name: [each[at] for each in kind.stratum_labels] for at, name in enumerate(strata)}
    match = _Matching(adjusted(table), result.remarks.reading)
    found = match.columns([*columns, *offset, *strata], levels)
    frame = match.complete(found, [*offset, *strata] if kind.impute else None)
    return match.rows(frame, result.at(frame[columns], frame[offset[0]] if offset else None))


def _of_a_trend(result: Any, source: Source, **unused: Any) -> Rows:
    table, name = with_dated_rows(read_table(source, keep_empty=True)), result.kind.x_name
    match = _Matching(table, result.remarks.reading)
    x = places(table, match.find(name)) if name not in match.logged else match.numbers(name)
    frame = match.complete({name: x})
    return match.rows(frame, result.at(frame[name], for_intervals=True))


def _of_matrices(result: Any, source: Source, **unused: Any) -> Rows:
    entries, free = result.kind.entries, list(result.draws.labels.get("gamma", ((),))[0])
    if entries and source.kind != "npz":
        match = _Matching(read_table(source, keep_empty=True), result.remarks.reading)
        frame = match.complete(match.columns([*entries, *free], {}))
        stack = frame[entries].to_numpy().reshape(-1, *result.draws.shape("coef"))
    else:
        stack, table = read_stack(source)
        match = _Matching(table, result.remarks.reading)
        frame = match.complete(match.columns(free, {}))
        stack = stack[frame.index - 1]
    return match.rows(frame, result.at(stack, frame[free] if free else None))


_READERS: dict[str, Callable[..., Rows]] = {
    "regression": _of_a_table,
    "classification": _of_a_table,
    "survival": _of_a_table,
    "trend": _of_a_trend,
    "matrix_regression": _of_matrices,
}


class _Matching:
    """Finds the fit's columns in a table, and gathers why some rows cannot be predicted."""

    def __init__(self, table: Table, reading: dict[str, Any]) -> None:
        self.table, self.reasons = table, dict[int, str]()
        self.logged = {names.logged(name): name for name in reading.get("logged", ())}
        self.na_labelled = reading.get("na_labelled", ())

    def rows(self, frame: Any, prediction: Any) -> Rows:
        return Rows(self.table, frame, prediction, dict(sorted(self.reasons.items())))

    def find(self, name: str) -> str:
        try:
            found = names.find(self.logged.get(name, name), self.table.columns)
        except px.InputError as error:
            cause = f"the fit needs a column that is not there. {error}"
            raise self.table.source.error(cause) from None
        if found.startswith("log(") and not self.logged.get(name, name).startswith("log("):
            raise self.table.source.error(f"it has {found!r}, but the fit needs the plain values.")
        return found

    def columns(self, wanted: list[str], levels: dict[str, list[Any]]) -> dict[str, np.ndarray]:
        """Under the fit's names, and with its labels."""
        columns, taken = {}, dict[str, str]()
        with gathering() as problems:
            for name in wanted:
                try:
                    if (other := taken.setdefault(found := self.find(name), name)) != name:
                        cause = f"{found!r} cannot stand for both {other!r} and {name!r}."
                        raise self.table.source.error(cause)
                    known = levels.get(name)
                    columns[name] = self.labels(name, known) if known else self.numbers(name)
                except Problem as problem:
                    problems.append(problem)
        return columns

    def numbers(self, name: str) -> np.ndarray:
        values = self.table.numbers(found := self.find(name), "remove the row")
        if name not in self.logged:
            return values
        self._excuse(values <= 0, f"{found!r} is not positive, so it has no logarithm")
        return np.log(np.where(values > 0, values, np.nan))

    def labels(self, name: str, levels: list[Any]) -> np.ndarray:
        found, known = self.find(name), {as_text(as_cell(level)): level for level in levels}
        if name in self.na_labelled:
            self.table.na_labelled.add(found)
        labels = self.table.labels(found)
        for label in dict.fromkeys(x for x in labels if x is not None and x not in known):
            cause = f"the fit did not see {label!r} in {found!r}, only {listing(known, 5)}"
            self._excuse(labels == label, cause)
        return np.array([known.get(label) for label in labels], object)

    def complete(self, columns: dict[str, np.ndarray], needed: list[str] | None = None) -> Any:
        """The rows that have all `needed` columns, by default all, and no other fault."""
        import pandas as pd

        source, frame = self.table.source, pd.DataFrame(columns, self.table.lines)
        cautions.of_codes(self.table, frame)
        gaps = (frame if needed is None else frame[needed]).isna()
        for name in gaps.columns[gaps.any()]:
            self._excuse(gaps[name].to_numpy(), f"it lacks {name!r}")
        frame = frame[~frame.index.isin(list(self.reasons))]
        if not len(frame):
            causes = list(dict.fromkeys(self.reasons.values()))[:3]
            raise source.error(f"no row can be predicted: {'; or '.join(causes)}.")
        source.say(f"Predicted {len(frame):,} of the {len(gaps):,} rows of {source.name}.")
        labelled = [name for name, values in columns.items() if values.dtype == object]
        return frame.astype(dict.fromkeys(labelled, "category")) if labelled else frame

    def _excuse(self, rows: np.ndarray, reason: str) -> None:
        for row in np.flatnonzero(rows):
            self.reasons.setdefault(self.table.lines[row], reason)
