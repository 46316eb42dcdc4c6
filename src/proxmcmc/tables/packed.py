"""Cells of plain text, in a fraction of the memory that a list of strings takes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from proxmcmc.tables.cells import Cell

_LONGEST = 32  # characters; every cell takes the room of the longest


class Packed(Sequence[Cell]):
    """It reads like a list."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, at: Any) -> Any:
        return list(Packed(self.array[at])) if isinstance(at, slice) else self.array[at].decode()

    def __iter__(self) -> Iterator[Cell]:
        return map(bytes.decode, self.array.tolist())

    def count(self, value: Any) -> int:
        return int(np.sum(self.array == value.encode())) if isinstance(value, str) else 0


def packed(cells: list[str]) -> Sequence[Cell]:
    """Tidy cells; as they are, if one is long."""
    encoded = [*map(str.encode, cells)]
    return Packed(np.array(encoded)) if 0 < max(map(len, encoded), default=0) <= _LONGEST else cells


def transposed(rows: Sequence[Sequence[Cell]], width: int) -> Iterator[Sequence[Cell]]:
    """The first `width` columns, with empty cells where a row is short."""
    arrays = [row.array[:width] for row in rows if isinstance(row, Packed)]
    if len(arrays) < len(rows):
        return zip(*([*row[:width], *[""] * (width - len(row))] for row in rows), strict=True)
    table = np.zeros((len(rows), width), np.result_type(*{array.dtype for array in arrays}))
    for row, array in zip(table, arrays, strict=True):
        row[: len(array)] = array
    return map(Packed, table.T)
