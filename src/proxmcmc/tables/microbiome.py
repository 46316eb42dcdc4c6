"""A table with taxa in rows, as QIIME writes it, joined by id to its sample sheet."""

import re
from collections import Counter
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.tables import names
from proxmcmc.tables.cells import as_text
from proxmcmc.tables.reader import as_stored
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table

_LAYOUT = ("delimiter", "sheet", "header", "header_line", "names", "skip_line")


def has_taxa_in_rows(table: Table) -> bool:
    first = names.folded(next(iter(table.columns), "")).lstrip("#")
    return first in ("otuid", "featureid", "taxon", "taxonomy", "asvid", "otu", "asv")


def with_samples(abundances: Table, file: str, id_column: str | None) -> tuple[Table, list[str]]:
    """The sheet with a further column for each taxon, and the names of the sheet's own columns.

    The samples are the columns or the rows of `abundances`, whichever the sheet's ids name.
    """
    unset = {name: getattr(Source, name) for name in _LAYOUT}
    caveat = " (Flags about layout apply to the table of taxa, so mend the sample sheet itself.)"
    sheet = as_stored(replace(abundances.source, file=file, caveat=caveat, **unset))
    headings = [name for name in abundances.columns if name not in abundances.index]
    # An index need not hold the ids: it may be what is left of the row numbers after filtering.
    ids, (key_column, keys) = max(
        product([cells for _, cells in _possible_ids(sheet, id_column)], _possible_ids(abundances)),
        key=lambda pair: max(_matches(pair[0], x) for x in (pair[1][1], headings)),
    )
    for table, found in ((sheet, ids), (abundances, keys)):
        if repeated := [key for key, count in Counter(found).items() if count > 1]:
            raise table.source.error(f"several rows have the id {listing(repeated)}.")
    headings = [name for name in headings if name != key_column]
    in_columns = _matches(ids, headings) >= _matches(ids, keys)
    samples = headings if in_columns else keys
    if respelled := _respelled(ids, samples):
        old, new = next(iter(respelled.items()))
        sheet.source.say(f"Matched {len(respelled)} ids as R respells them: {old!r} is {new!r}.")
        ids = [respelled.get(sample, sample) for sample in ids]
    if not (shared := set(ids) & set(samples)):
        raise sheet.source.error(
            f"none of its ids ({listing(ids, 3)}) names a sample of {abundances.source.name} "
            f"({listing(samples, 3)}). Name the column of ids with --id."
        )
    rows = [row for row, sample in enumerate(ids) if sample in shared]
    for table, others in ((sheet, ids), (abundances, samples)):
        if alone := [sample for sample in others if sample not in shared]:
            sheet.source.say(f"Left out {listing(alone)}: only in {table.source.name}.")
    sheet.source.lose(len(ids) + len(samples) - 2 * len(shared), "were in only one of the files")
    if in_columns:
        values = np.column_stack([abundances.numbers(ids[row], "remove it") for row in rows])
        taxa = dict(zip(keys, values, strict=True))
    else:
        place = {sample: row for row, sample in enumerate(keys)}
        order = [place[ids[row]] for row in rows]
        taxa = {name: abundances.numbers(name, "remove it")[order] for name in headings}
    sheet.source.say(f"Joined {len(taxa)} taxa from {Path(abundances.source.name).name} by id.")
    if clash := taxa.keys() & sheet.columns.keys():
        raise sheet.source.error(
            f"{listing(clash)} is in {abundances.source.name} too. Rename one."
        )
    own = sheet.take(rows)
    joined = replace(own, columns={**taxa, **own.columns}, row_names=[ids[row] for row in rows])
    return joined, list(own.columns)


def _matches(ids: list[str], samples: list[str]) -> tuple[int, int]:
    exact = len({*ids} & {*samples})
    return exact + len(_respelled(ids, samples)), exact


def _respelled(ids: list[str], samples: list[str]) -> dict[str, str]:
    """The ids that have no sample until both are spelled as R spells a column's name: with dots for
    other signs, and X before a digit. Those that would then coincide stay apart."""

    def by_r_name(own: list[str], others: list[str]) -> dict[str, str]:
        left = {x: re.sub(r"^(?=[\d_])", "X", re.sub(r"\W", ".", x)) for x in {*own} - {*others}}
        counts = Counter(left.values())
        return {left[x]: x for x in own if x in left and counts[left[x]] == 1}

    ours, theirs = by_r_name(ids, samples), by_r_name(samples, ids)
    return {sample: theirs[key] for key, sample in ours.items() if key in theirs}


def _possible_ids(table: Table, column: str | None = None) -> list[tuple[str, list[str]]]:
    """Columns by name, and the row names as "", the likeliest first."""
    first = list(table.columns)[:1]
    if column is not None:
        found = [names.find(column, table.columns)]
    elif table.row_names is None:
        found = first
    elif table.source.kind != "parquet":
        found = [""]
    elif table.index:
        rest = [name for name in table.columns if name not in table.index]
        found = ["", *table.index, *rest[:1]]
    else:  # numbers are less likely to be ids than a first column of text
        counted = isinstance(table.row_names[0], float)
        labelled = first and not isinstance(table.columns[first[0]], np.ndarray)
        found = [*first, ""] if counted and labelled else ["", *first]
    rows = [] if table.row_names is None else table.row_names
    return [(x, [*map(as_text, table.cells(x) if x else rows)]) for x in found]
