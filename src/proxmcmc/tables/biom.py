"""BIOM tables, in HDF5 (version 2) or JSON (version 1), with taxa in rows."""

import io
import json
import re
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.memory import require_memory
from proxmcmc.tables.binary import Typed, intact
from proxmcmc.tables.cells import as_cell, as_text
from proxmcmc.tables.source import Source

_Parts = tuple[list[Any], list[Any], list[Any], np.ndarray]  # ids, lineages, samples and counts
_UNNAMED = re.compile(r"(?i)(\w_+)?(|uncultured.*|unidentified|unassigned|metagenome)")


def read_biom(source: Source) -> Typed:
    with intact(source, "BIOM table"):
        read = _from_hdf5 if source.content.startswith(b"\x89HDF") else _from_json
        ids, lineages, samples, counts = read(source)
        taxa = [_name(*each) for each in zip(ids, lineages, strict=True)]
        return Typed([("#OTU ID", taxa), *zip(map(_text, samples), counts.T, strict=True)])


def _from_hdf5(source: Source) -> _Parts:
    import h5py

    with h5py.File(io.BytesIO(source.content)) as file:
        if "observation/matrix" not in file:
            raise source.error("it is HDF5 or netCDF, but no BIOM table. Export its table as CSV.")
        taxa, samples = file["observation"], file["sample/ids"]
        parts = [taxa["matrix"][name] for name in ("data", "indices", "indptr")]
        shape, lineages = (len(taxa["ids"]), len(samples)), taxa.get("metadata/taxonomy")
        texts = sum(shape) + (0 if lineages is None else lineages.size)
        _require_room(source, shape[0] * shape[1] + sum(x.size for x in parts) + 10 * texts)
        counts = scipy.sparse.csr_array(tuple(part[:] for part in parts), shape, float)
        counts.check_format()
        ranks = [[]] * shape[0] if lineages is None else lineages[:].reshape(shape[0], -1).tolist()
        return list(taxa["ids"][:]), ranks, list(samples[:]), counts.toarray()


def _from_json(source: Source) -> _Parts:
    table = json.loads(source.content)
    ids, samples = ([each["id"] for each in table[axis]] for axis in ("rows", "columns"))
    _require_room(source, len(ids) * len(samples))
    counts = np.array(table["data"], float)
    if table["matrix_type"] == "sparse":
        rows, columns, values = counts.reshape(-1, 3).T
        places = rows.astype(int), columns.astype(int)
        counts = scipy.sparse.coo_array((values, places), (len(ids), len(samples))).toarray()
    lineages = [(row.get("metadata") or {}).get("taxonomy") or [] for row in table["rows"]]
    return ids, [[x] if isinstance(x, str) else x for x in lineages], samples, counts


def _require_room(source: Source, numbers: int) -> None:
    require_memory(32 * numbers, f"Reading {source.name}", "Collapse it to fewer taxa first.")


def _text(value: Any) -> str:
    return as_text(as_cell(value))


def _name(key: Any, lineage: list[Any]) -> str:
    """An id alone would tell a reader nothing, so its lowest named rank follows it."""
    ranks = [rank.strip() for text in lineage for rank in _text(text).split(";")]
    named = [rank for rank in ranks if not _UNNAMED.fullmatch(rank)]
    if named and named[-1].startswith("s__") and " " not in named[-1]:  # a bare epithet
        named[-2:] = [" ".join(named[-2:])]
    return " ".join([_text(key), *(x for x in named[-1:] if x not in _text(key))])
