"""From a file of any format to its table."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.tables import binary, biom, names, packages, parquet, r_data, text, workbooks
from proxmcmc.tables.adjusting import with_logarithms, with_rows_where
from proxmcmc.tables.binary import Column, Typed
from proxmcmc.tables.cells import Row, as_cell, as_text, tidy
from proxmcmc.tables.layout import arrange
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table

_GRIDS: dict[str, Callable[[Source], list[Row]]] = {
    "text": text.read_text,
    "xlsx": workbooks.read_xlsx,
    "calamine": workbooks.read_other,
}
_TYPED: dict[str, Callable[[Source], Typed]] = {
    "parquet": parquet.read_parquet,
    "npz": binary.read_archive,
    "biom": biom.read_biom,
    **dict.fromkeys(["rda", "rds"], r_data.read_r),
    **dict.fromkeys(["spss", "stata", "sas", "xport"], packages.read_package),
}


def read_table(source: Source, keep_empty: bool = False) -> Table:
    """`keep_empty` keeps rows with no values that lie between others."""
    return adjusted(as_stored(source, keep_empty))


def adjusted(table: Table) -> Table:
    """With the options that name columns applied."""
    source = table.source
    source.account.rows = len(table.lines) + sum(source.account.lost.values())
    for name in names.matching(source.numeric, table.columns):
        table.codes.pop(name, None)
        table.categories.pop(name, None)
        table.labelled.discard(name)
    table.na_labelled = set(names.matching(source.na_label, table.columns))
    table.labelled |= table.na_labelled
    table = with_logarithms(with_rows_where(table))
    source.account.logged = list(table.logged.values())
    source.account.na_labelled = sorted(table.na_labelled)
    return table


def as_stored(source: Source, keep_empty: bool = False) -> Table:
    types: dict[str, str] = {}
    if source.kind in _GRIDS:
        columns, lines, types = arrange(source, _GRIDS[source.kind](source), keep_empty)
        typed = Typed(columns)
    else:
        typed = _TYPED[source.kind](source)
        columns, lines = _aligned(source, typed.columns)
    named = _numbered_apart(source, columns)
    if (row_names := named.pop("", None)) is not None and source.kind not in ("rda", "rds"):
        source.say("The first column has no name, so it is taken for row names.")
    if index := [name for name, _ in columns[: typed.levels] if name]:
        row_names = _row_names([named[name] for name in index])
    index += [name for name in named if types.get(name) == "id"]
    declared = {name for name in named if types.get(name) == "categorical"}
    table = Table(source, named, lines, row_names, declared, typed.categories, index)
    for name in typed.codes.keys() & named.keys():
        _label_codes(table, name, typed.codes[name])
    return table


def _label_codes(table: Table, name: str, codes: dict[float, str]) -> None:
    """If only some values have labels, they are the ends of a scale, or reasons for a gap."""
    values = table.numbers(name)
    seen = set(values[~np.isnan(values)].tolist())
    if not seen or not seen <= codes.keys():
        table.stray_codes[name] = {code: codes[code] for code in seen & codes.keys()}
        return
    repeats = Counter(codes.values())
    table.codes[name] = {
        code: label if label and repeats[label] == 1 else f"{as_text(code)} {label}".strip()
        for code, label in sorted(codes.items())
    }
    table.categories[name] = list(table.codes[name].values())
    table.labelled.add(name)


def _numbered_apart(source: Source, columns: list[tuple[str, Column]]) -> dict[str, Column]:
    """All columns of one name get a number, so that the bare name picks none of them."""
    counts, seen, named = Counter(name for name, _ in columns), Counter[str](), {}
    for name, column in columns:
        seen[name] += 1
        named[f"{name} #{seen[name]}" if counts[name] > 1 else name] = column
    if repeated := [name for name, count in counts.items() if count > 1]:
        if "" in repeated or len(named) < len(columns):
            raise source.error(f"it has several columns named {listing(repeated)}. Rename them.")
        source.say(f"Several columns are named {listing(repeated, 5)}, so they end in #1, #2, …")
    return named


def _row_names(levels: list[Column]) -> Column:
    if len(levels) > 1:
        return [" / ".join(as_text(as_cell(x)) for x in row) for row in zip(*levels, strict=True)]
    return levels[0]


def _aligned(
    source: Source, columns: list[tuple[str, Column]]
) -> tuple[list[tuple[str, Column]], list[int]]:
    """Columns of a format that has no lines, and the numbers of the rows that are not skipped."""
    lengths = {len(column) for _, column in columns}
    if len(lengths) > 1:
        shapes = listing(f"{name}: {len(column)}" for name, column in columns)
        raise source.error(f"its columns differ in length ({shapes}). Use --drop.")
    lines = [line for line in range(1, max(lengths, default=0) + 1) if line not in source.skip_line]
    if not lines or not any(name for name, _ in columns):
        raise source.error("it has no data.")
    if source.names:
        raise source.error("it names its own columns, so --names does not apply.")
    if source.skip_line:
        columns = [(name, [as_cell(x[line - 1]) for line in lines]) for name, x in columns]
    return [(tidy(name), column) for name, column in columns], lines
