"""Reading matrix covariates from an npz archive."""

import io
import zipfile
import zlib
from typing import Any

import numpy as np

from proxmcmc._core.checks import finite_array, listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.cli.output import note
from proxmcmc.cli.table import read_bytes


def read_arrays(
    file: str, response: str, drop: tuple[str, ...], covariates: str | None
) -> tuple[np.ndarray, np.ndarray, Any]:
    """The matrices, the response, and a data frame of the covariates."""
    source, content = read_bytes(file)
    if not content.startswith(b"PK"):
        raise InputError(f"{source} is not an npz archive. If it is a table, give --shape.")
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            arrays = {name: np.asarray(archive[name]) for name in archive.files}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source} is not an intact npz archive of numbers: {error}") from error
    free = [name.strip() for name in covariates.split(",")] if covariates else []
    for name in (response, *free, *drop):
        if name not in arrays:
            raise InputError(unknown_name("array", name, arrays))
    rest = [name for name in arrays if name not in (response, *free, *drop)]
    if len(rest) != 1 or arrays[rest[0]].ndim != 3:
        raise InputError(
            f"Besides the response, {source} must hold one array of shape (n, Q, R), but it holds "
            f"{listing(f'{name} {arrays[name].shape}' for name in rest) or 'none'}. "
            "Name the others with --covariates or --drop."
        )
    X, columns = arrays[rest[0]], {}
    for name in free:
        values = finite_array(name, arrays[name])
        if values.shape[:1] != X.shape[:1]:
            raise InputError(f"{name!r} has shape {values.shape}, but there are {len(X)} matrices.")
        for index, column in enumerate(values.reshape(len(X), -1).T):
            columns[name if values.ndim == 1 else f"{name}{index}"] = column
    note(f"Read {len(X)} matrices of shape {X.shape[1]} × {X.shape[2]} from {source}.")
    import pandas as pd

    return X, arrays[response], pd.DataFrame(columns) if columns else None
