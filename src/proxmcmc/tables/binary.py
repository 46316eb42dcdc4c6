"""Typed columns, as npz archives and other binary formats hold them."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from proxmcmc._core.errors import InputError
from proxmcmc._core.memory import require_memory
from proxmcmc.tables.cells import Cell, as_cell
from proxmcmc.tables.source import Source

Column = Sequence[Cell] | np.ndarray  # an array holds floats, with NaN where they are missing


@dataclass
class Typed:
    """What a format with types declares.

    Attributes
    ----------
    levels : int
        How many of the first columns are the index. If there is just one, it may be named "".
    categories : dict
        A column's labels, in order.
    codes : dict
        The label of each code that has one, for columns that are stored as numbers.
    """

    columns: list[tuple[str, Column]]
    levels: int = 0
    categories: dict[str, list[str]] = field(default_factory=dict)
    codes: dict[str, dict[float, str]] = field(default_factory=dict)


def read_arrays(source: Source) -> dict[str, np.ndarray]:
    """Without single values, or those that --drop names, which are taken off its list."""
    with intact(source, "npz archive"), zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        arrays, size = {}, 0
        dropped = [name.strip() for names in source.drop for name in names.split(",")]
        source.drop = tuple(name for name in dropped if f"{name}.npy" not in archive.namelist())
        for name in (x for x in archive.namelist() if x.removesuffix(".npy") not in dropped):
            with archive.open(name) as member:
                first = np.lib.format.read_magic(member) == (1, 0)
                header = (
                    np.lib.format.read_array_header_1_0
                    if first
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, kind = header(member)
            size += math.prod(shape) * max(4 * kind.itemsize, 32)
            require_memory(size, f"Reading {source.name}", "Keep fewer rows or columns.")
            with archive.open(name) as member:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member)
        return {name: array for name, array in arrays.items() if array.ndim}


def read_archive(source: Source) -> Typed:
    arrays = read_arrays(source).items()
    return Typed([column for name, array in arrays for column in as_columns(source, name, array)])


def as_columns(source: Source, name: str, array: np.ndarray) -> list[tuple[str, Column]]:
    """A vector is a column. A matrix X gives X0, X1, …, and a record array its fields."""
    if array.dtype.names:
        return [x for field in array.dtype.names for x in as_columns(source, field, array[field])]
    if array.ndim == 2:
        return [x for at, row in enumerate(array.T) for x in as_columns(source, f"{name}{at}", row)]
    if array.ndim != 1 or array.dtype.kind not in "biufUSM":
        raise source.error(
            f"{name!r} is not a column or a matrix of real numbers or text: it is {array.dtype} of "
            f"shape {array.shape}. Leave it out with --drop."
        )
    if array.dtype.kind in "biuf":
        return [(name, array.astype(float))]
    values = array.astype("datetime64[us]") if array.dtype.kind == "M" else array
    return [(name, [*map(as_cell, values.tolist())])]


@contextmanager
def intact(source: Source, what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and other things not read
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on a damaged file these libraries raise errors of every kind
        raise source.error(f"it is not an intact {what} ({error}). Save it again.") from error
