"""A table with taxa in rows, as QIIME writes it, joined by id to its sample sheet."""

from collections import Counter
from collections.abc import Sequence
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
    ids = _keys(sheet, id_column)
    keys, headings = _keys(abundances, None), list(abundances.columns)
    headings = headings if abundances.row_names is not None else headings[1:]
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
    return Table(
        sheet.source, {**taxa, **own}, lines, names_of_rows, sheet.labelled, sheet.categories
    ), list(own)


def _keys(table: Table, column: str | None) -> Sequence[str]:
    """The given column, or else the first."""
    if column is None and table.row_names is not None:
        cells = list(table.row_names)
    else:
        cells = table.cells(
            names.find(column, table.columns) if column else next(iter(table.columns))
        )
    keys = [as_text(cell) for cell in cells]
    if repeated := [key for key, count in Counter(keys).items() if count > 1]:
        raise table.source.error(f"several rows have the id {listing(repeated)}.")
    return keys
