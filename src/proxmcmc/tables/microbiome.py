"""A table with taxa in rows, as QIIME writes it, joined by id to its sample sheet."""

from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.tables import names
from proxmcmc.tables.cells import as_text
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table, read_table

_SHARED = ("encoding", "decimal", "missing", "columns", "drop", "categorical", "notes")


def has_taxa_in_rows(table: Table) -> bool:
    first = names.folded(next(iter(table.columns), "")).lstrip("#")
    return first in ("otuid", "featureid", "taxon", "taxonomy", "asvid", "otu", "asv")


def with_samples(abundances: Table, file: str, id_column: str | None) -> tuple[Table, list[str]]:
    """The sheet with a further column for each taxon, and the names of the sheet's own columns.

    The samples are the columns or the rows of `abundances`, whichever the sheet's ids name.
    """
    own_options = {name: getattr(abundances.source, name) for name in _SHARED}
    caveat = " (Flags about layout apply to the table of taxa, so mend the sample sheet itself.)"
    sheet = read_table(Source(file, caveat=caveat, tell=abundances.source.tell, **own_options))
    headings = [name for name in abundances.columns if name not in abundances.index]
    # An index need not hold the ids: it may be what is left of the row numbers after filtering.
    ids, (key_column, keys) = max(
        product([cells for _, cells in _possible_ids(sheet, id_column)], _possible_ids(abundances)),
        key=lambda pair: max(len({*pair[0]} & {*x}) for x in (pair[1][1], headings)),
    )
    for table, found in ((sheet, ids), (abundances, keys)):
        if repeated := [key for key, count in Counter(found).items() if count > 1]:
            raise table.source.error(f"several rows have the id {listing(repeated)}.")
    headings = [name for name in headings if name != key_column]
    in_columns = len(set(ids) & set(headings)) >= len(set(ids) & set(keys))
    samples = headings if in_columns else keys
    if not (shared := set(ids) & set(samples)):
        raise sheet.source.error(
            f"none of its ids ({listing(ids, 3)}) names a sample of {abundances.source.name} "
            f"({listing(samples, 3)}). Name the column of ids with --id."
        )
    rows = [row for row, sample in enumerate(ids) if sample in shared]
    for table, others in ((sheet, ids), (abundances, samples)):
        if alone := [sample for sample in others if sample not in shared]:
            sheet.source.say(f"Left out {listing(alone)}: only in {table.source.name}.")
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
    own = {
        name: [cells[row] for row in rows]
        for name in sheet.columns
        for cells in [sheet.cells(name)]
    }
    lines, names_of_rows = [sheet.lines[row] for row in rows], [ids[row] for row in rows]
    declared = sheet.labelled, sheet.categories, sheet.index
    return Table(sheet.source, {**taxa, **own}, lines, names_of_rows, *declared), list(own)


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
