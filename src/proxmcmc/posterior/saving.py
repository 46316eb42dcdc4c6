"""Writing a fit as a netCDF file that ArviZ opens. docs/files.md describes the format."""

import dataclasses
import io
import json
import os
from typing import Any

import scipy

from proxmcmc._core.errors import InputError
from proxmcmc._core.files import checked_path, write_atomically
from proxmcmc.posterior.export import as_datatree
from proxmcmc.posterior.result import Result

FORMAT = 2
_MOST_DERIVED = 2**23  # numbers in an array that can be worked out again from the others
_SCALARS = ("smoothing", "sampler", "biased", "seed", "warmup", "seconds", "partial", "versions")
_SINCE_FORMAT_2 = ("terms", "restarts")


def save(result: Result, path: Any, overwrite: bool) -> None:
    path = checked_path("path", path)
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists already. Pass overwrite=True to replace it.")
    write_atomically({path: as_netcdf(result)})


def as_netcdf(result: Result) -> bytes:
    """Made in memory, since HDF5 does not recover from a full disk."""
    import xarray as xr

    tree, run, responses = as_datatree(result, _MOST_DERIVED), result.run, result.observed
    if responses is not None and "log_likelihood" not in tree:
        tree.attrs["log_likelihood_omitted"] += " proxmcmc.load(path).to_datatree() has more room."
    own = result.draws.factors() | {f"kept_{name}": x for name, x in result.draws.kept.items()}
    if responses is not None:
        rows = responses.rows
        own |= {"offset": responses.offset, "observed": responses.observed}
        more = {"row_weights": responses.weights, "doubt": responses.doubt}
        own |= {name: array for name, array in more.items() if array is not None}
        if scipy.sparse.issparse(rows):
            own |= {"weights": rows.data, "indices": rows.indices, "starts": rows.indptr}
        else:
            own["rows"] = rows
    if own:
        tree["constant_data"] = xr.Dataset(
            {name: ([f"{name}_dim_{at}" for at in range(x.ndim)], x) for name, x in own.items()}
        )
    loo = result.held_loo
    head = {
        "names": list(result.draws),
        "labels": result.draws.labels,
        "stats": list(run.stats),
        "run": {name: getattr(run, name) for name in (*_SCALARS, *_SINCE_FORMAT_2)},
        "family": responses and responses.family.name,
        "card": _card(result),
        "checks": result.checks,
        "loo": loo and {name: x for name, x in vars(loo).items() if name != "points"},
    }
    tree.attrs |= {"proxmcmc_format": FORMAT, "proxmcmc": json.dumps(head)}
    checksums: dict[str, Any] = {
        node.path: {name: {"fletcher32": True} for name, x in node.data_vars.items() if x.size}
        for node in tree.subtree
    }
    for name in checksums["/posterior"].keys() & result.draws.mostly_zero():
        checksums["/posterior"][name] |= {"zlib": True, "complevel": 1, "shuffle": False}
    stream = io.BytesIO()
    tree.to_netcdf(stream, engine="h5netcdf", encoding=checksums)
    return stream.getvalue()


def _card(result: Result) -> dict[str, Any]:
    facts, remarks = dataclasses.asdict(result.kind), dataclasses.asdict(result.remarks)
    head = {"kind": result.kind.name, "title": facts.pop("title"), "words": facts.pop("words")}
    facts["missing"] = remarks.pop("missing")
    return head | {"facts": facts} | remarks
