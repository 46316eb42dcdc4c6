"""The files of SPSS, Stata and SAS, with their value labels. A code that one declares as missing
is a gap."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from proxmcmc._core.memory import require_memory
from proxmcmc.tables.binary import Column, Typed, intact
from proxmcmc.tables.cells import as_cell, tidy
from proxmcmc.tables.source import Source

_FORMATS = {
    "spss": ("read_sav", "SPSS file"),
    "stata": ("read_dta", "Stata file"),
    "sas": ("read_sas7bdat", "SAS file"),
    "xport": ("read_xport", "SAS transport file"),
}


def read_package(source: Source) -> Typed:
    import pyreadstat

    reader, what = _FORMATS[source.kind]

    def read(**options: Any) -> Any:
        return getattr(pyreadstat, reader)(
            io.BytesIO(source.content), encoding=source.encoding, output_format="dict", **options
        )

    with intact(source, f"{what}, or needs --encoding"):
        facts = read(metadataonly=True)[1]
        cells = (facts.number_rows or 0) * facts.number_columns or len(source.content)
        require_memory(80 * cells, f"Reading {source.name}", "Keep fewer rows or columns.")
        data, facts = read()
        labels = facts.variable_value_labels or _from_catalogue(source, facts)
    found = Typed([])
    for name, values in data.items():
        named = {code: tidy(str(label)) for code, label in labels.get(name, {}).items()}
        column = _column(values, facts.readstat_variable_types[name] == "float")
        if isinstance(column, np.ndarray):
            if codes := {float(x): named[x] for x in named if not isinstance(x, str)}:
                found.codes[tidy(name)] = codes
        elif named:
            column = [named.get(cell) or cell for cell in column]
        found.columns.append((name, column))
    return found


def _column(values: list[Any], single: bool) -> Column:
    if not all(value is None or isinstance(value, int | float) for value in values):
        return [*map(as_cell, values)]
    numbers = np.array(values, float)
    # As it was typed, or 5.1 would be 5.0999999 to --where and --missing.
    return numbers.astype(np.float32).astype(str).astype(float) if single else numbers


def _from_catalogue(source: Source, facts: Any) -> dict[str, dict[Any, str]]:
    """SAS keeps its labels in a file beside the data."""
    import pyreadstat

    if source.kind != "sas" or source.file == "-":
        return {}
    path = Path(source.file)
    for catalogue in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalogue.is_file():
            formats = pyreadstat.read_sas7bcat(str(catalogue))[1].value_labels
            source.say(f"Took the labels of values from {catalogue.name}.")
            return {name: formats.get(x, {}) for name, x in facts.variable_to_label.items()}
    return {}
