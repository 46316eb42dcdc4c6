"""Opening a saved fit, of any format so far."""

import json
import os
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from proxmcmc._core.errors import InputError
from proxmcmc._core.files import checked_path
from proxmcmc._core.memory import require_memory
from proxmcmc.families import FAMILIES
from proxmcmc.posterior.draws import LINEAR, Draws
from proxmcmc.posterior.export import safe_name
from proxmcmc.posterior.factor_draws import FactorDraws
from proxmcmc.posterior.kinds import KINDS
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.knot_draws import KnotDraws
from proxmcmc.posterior.loo import LeaveOneOut
from proxmcmc.posterior.network_draws import MATRICES, NetworkDraws
from proxmcmc.posterior.public import Posterior
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.result import Remarks, Result
from proxmcmc.posterior.run import Restart, Run
from proxmcmc.posterior.saving import FORMAT
from proxmcmc.posterior.sparse_draws import SparseDraws

if TYPE_CHECKING:
    from xarray import Dataset, DataTree


def load(path: str | os.PathLike[str]) -> Posterior:
    """Open a fit that `save`, or the command line's ``--out``, wrote in this or an earlier version.

    Nothing in the file is executed.

    Parameters
    ----------
    path : path
        The netCDF file, or a folder that holds posterior.nc.
    """
    return Posterior(read_result(path))


def read_result(path: str | os.PathLike[str]) -> Result:
    import xarray as xr

    file = checked_path("path", path)
    file = file / "posterior.nc" if os.path.isdir(file) else file
    try:
        with file.open("rb") as stream:
            start = stream.read(8)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    if not (start and b"\x89HDF\r\n\x1a\n".startswith(start)):
        raise InputError(
            f"{file} is not a fit saved by proxmcmc: it is {'not netCDF-4' if start else 'empty'}."
        )
    try:
        with xr.open_datatree(
            file, engine="h5netcdf", phony_dims="sort", decode_times=False
        ) as tree:
            _require_known_format(file, tree.attrs.get("proxmcmc_format"))
            require_memory(2 * tree.nbytes, f"Opening {file}", "Use a larger machine.")
            return _restored(tree, json.loads(tree.attrs["proxmcmc"]))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on a damaged file HDF5 raises errors of every kind
        raise InputError(
            f"{file} is truncated or damaged ({error}). Copy it again, or refit."
        ) from error


def _require_known_format(file: Path, found: Any) -> None:
    if found is None:
        raise InputError(f"{file} is netCDF, but not a fit saved by proxmcmc.")
    if int(found) > FORMAT:
        raise InputError(
            f"{file} has format {found}, which is newer than proxmcmc {version('proxmcmc')} reads "
            f"({FORMAT}). Upgrade proxmcmc."
        )


def _restored(tree: "DataTree", head: Mapping[str, Any]) -> Result:
    own = _arrays(tree["constant_data"].to_dataset()) if "constant_data" in tree else {}
    stats = _arrays(tree["sample_stats"].to_dataset())
    terms = head["run"]["smoothing"]
    given = head["family"] is None and "log_likelihood" in tree
    run = Run(
        stats={name: stats[name] for name in head["stats"]},
        distances={term: stats[safe_name(f"distance {term}")] for term in terms},
        pointwise=tree["log_likelihood"]["y"].to_numpy() if given else None,
        **head["run"] | {"restarts": tuple(Restart(*x) for x in head["run"].get("restarts", ()))},
    )
    draws, (kind, remarks) = _draws(tree, head, own), from_card(head["card"])
    draws = draws.keeping({name[5:]: x for name, x in own.items() if name.startswith("kept_")})
    observed = _responses(head["family"], own, draws)
    loo = head.get("loo") and LeaveOneOut(**head["loo"])
    return Result(draws, run, kind, observed, remarks, tuple(head.get("checks", ())), loo)


def _draws(tree: "DataTree", head: Mapping[str, Any], own: dict[str, np.ndarray]) -> Draws:
    def arrays(*formed: str) -> dict[str, np.ndarray]:
        names = (name for name in head["names"] if name not in formed)
        return {name: tree["posterior"][safe_name(name)].to_numpy() for name in names}

    labels = {name: tuple(map(tuple, axes)) for name, axes in head["labels"].items()}
    if "left" in own:
        return FactorDraws(own | arrays("matrix"), labels)
    if "diagonal" in own:
        return NetworkDraws.restored(arrays(*MATRICES), labels, own)
    if "prob_nonzero" in own:
        sparse = KnotDraws if "polynomial" in own else SparseDraws
        return sparse.restored(arrays(*sparse.formed), labels, own)
    return Draws(arrays(), labels)


def from_card(card: Mapping[str, Any]) -> tuple[Kind, Remarks]:
    facts = dict(card["facts"])
    added = facts.pop("missing", []), card.get("fdr", Remarks.fdr), card.get("reading", {})
    remarks = Remarks(card["notes"], card["warnings"], card["level"], *added)
    return KINDS[card["kind"]].restored(title=card["title"], words=card["words"], **facts), remarks


def _responses(family: str | None, own: Mapping[str, Any], draws: Draws) -> Any:
    if family is None:
        return None
    rows = own.get("rows")
    if rows is None:
        shape = len(own["offset"]), sum(draws.shape(name)[-1] for name in LINEAR if name in draws)
        rows = scipy.sparse.csr_array((own["weights"], own["indices"], own["starts"]), shape)
        rows.check_format()
    data = rows, own["offset"], own["observed"]
    return Responses(
        FAMILIES[family], *data, weights=own.get("row_weights"), doubt=own.get("doubt")
    )


def _arrays(group: "Dataset") -> dict[str, np.ndarray]:
    return {str(name): values.to_numpy() for name, values in group.data_vars.items()}
