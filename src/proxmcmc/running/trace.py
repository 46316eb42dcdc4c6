"""What a chain records."""

import mmap
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from proxmcmc._core.tracing import Values


class Trace(NamedTuple):
    """Consecutive iterations, along the first axis of every array. An array of sparse draws is only
    as wide as it has to be, and is filled up with zeros when it meets a wider one."""

    values: Values
    distances: Values
    stats: Values

    @property
    def length(self) -> int:
        return len(self.stats["lp"])

    def map(self, function: Callable[..., np.ndarray], *others: "Trace") -> "Trace":
        """`function` of each array, and of its counterparts in the `others`."""
        groups = zip(self, *others, strict=True)
        return Trace(
            *({name: function(*(x[name] for x in each)) for name in each[0]} for each in groups)
        )


def joined(parts: Sequence[Trace]) -> Trace:
    """End to end."""
    if len(parts) == 1:
        return parts[0]
    return parts[0].map(lambda *x: np.concatenate(padded(x)), *parts[1:])


def padded(arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
    shape = max(x.shape[1:] for x in arrays)
    return [
        x if x.shape[1:] == shape else np.pad(x, [(0, 0), (0, shape[0] - x.shape[1])])
        for x in arrays
    ]


def releasable(rows: np.ndarray) -> np.ndarray:
    """A large array gets pages of its own, which go back to the system once `stacked` has copied
    it. The C heap would keep them, which doubles a large run's memory."""
    if rows.nbytes < 2**19:
        return rows
    moved = np.frombuffer(mmap.mmap(-1, rows.nbytes), rows.dtype).reshape(rows.shape)
    moved[:] = rows
    return moved


def stacked(chains: Sequence[list[Trace]], draws: int) -> Trace:
    """The first `draws` of each chain's parts, with the chain as the first axis. The parts are
    replaced by views of the result as it fills, so that the draws are not held twice."""

    def room(*arrays: np.ndarray) -> np.ndarray:
        return np.zeros((len(chains), draws, *max(x.shape[1:] for x in arrays)), arrays[0].dtype)

    whole = chains[0][0].map(room, *(part for parts in chains for part in parts))
    for chain, parts in enumerate(chains):
        start = 0
        for index, part in enumerate(parts):
            views = whole.map(partial(_copy_into, chain, start), part)
            if (start := start + part.length) <= draws:
                parts[index] = views
    return whole


def _copy_into(chain: int, start: int, whole: np.ndarray, rows: np.ndarray) -> np.ndarray:
    view = whole[chain, start : start + len(rows)]
    view = view[:, : rows.shape[1]] if rows.ndim > 1 else view
    view[:] = rows[: len(view)]
    return view
