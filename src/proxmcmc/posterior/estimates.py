"""Means and intervals of draws."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from proxmcmc._core import checks

_BLOCK = 2**20  # numbers worked on at once, since each step copies them


def estimate(draws: np.ndarray, level: float) -> pd.DataFrame:
    """The summary's columns other than the diagnostics, for (chain, draw, k) draws."""

    def columns(block: np.ndarray) -> list[np.ndarray]:
        sd = block.std(axis=1, ddof=int(block.shape[1] > 1))
        return [block.mean(axis=1), sd, *equal_tailed(block, level, 1).T, (block > 0).mean(axis=1)]

    table = np.hstack([columns(block) for block in _blocks(draws)])
    return pd.DataFrame(table.T, columns=["mean", "sd", "lower", "upper", "prob_positive"])


def intervals(draws: np.ndarray, level: float) -> np.ndarray:
    """For (chain, draw, ...) draws: their trailing shape, then (lower, upper)."""
    ends = [equal_tailed(block, level, 1) for block in _blocks(draws)]
    return np.vstack(ends).reshape(*draws.shape[2:], 2)


def _blocks(draws: np.ndarray) -> Iterator[np.ndarray]:
    """Some entries at a time, with a row for each."""
    flat = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    step = max(_BLOCK // len(flat), 1)
    return (flat[:, at : at + step].T.copy() for at in range(0, flat.shape[1], step))


def equal_tailed(draws: np.ndarray, level: float, axis: int | tuple[int, ...]) -> np.ndarray:
    """Interval ends, along a new last axis."""
    tail = (1 - checks.probability("level", level)) / 2
    return np.moveaxis(np.quantile(draws, [tail, 1 - tail], axis=axis), 0, -1)
