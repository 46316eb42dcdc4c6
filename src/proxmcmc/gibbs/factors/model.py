"""The factor model for matrix completion: its data and its unknowns.

With cⱼ the unit of column j,

    Yᵢⱼ ~ N(level + cⱼ·Σₖ Uₖᵢ·sₖ·Vₖⱼ, σⱼ²),      Uₖᵢ, Vₖⱼ ~ N(0, 1).

Factor 0 has U = 1, and so holds the columns' means; its scale is |N(0, reach²)|. Each other sₖ is
zero or |N(0, 1)|, with a uniform prior on how many are not: the rank. The noise is pooled as far as
the data allow: log σⱼ² ~ N(a + b·log cⱼ², ω²), where b = 0 is one noise level for all columns
and b = 1 is noise in proportion to each column's unit.
"""

from typing import NamedTuple

import numpy as np


class Cells(NamedTuple):
    """The observed cells, less their overall mean, over their column's unit."""

    rows: np.ndarray  # unsigned, which spares the kernels a test for negative indices
    columns: np.ndarray
    values: np.ndarray
    counts: np.ndarray  # of each column
    spreads: np.ndarray  # the units cⱼ
    unit: np.ndarray  # what a level of one typical spread adds to each column
    trend: np.ndarray  # −log cⱼ², centred: in these units log σⱼ² has the mean a + (1 − b)·trend
    centre: float
    reach: float


class State(NamedTuple):
    """One chain's unknowns, in the units of `Cells`. Kernels overwrite the arrays. Where a scale is
    zero, that row of U and of V means nothing."""

    U: np.ndarray
    V: np.ndarray
    scales: np.ndarray
    level: np.ndarray  # one number
    log_noise: np.ndarray
    pooling: np.ndarray  # a, 1 − b and ω


class Residuals(NamedTuple):
    """What the unknowns leave of each observed cell, and its weight w = 1/σⱼ². Swapping `rows` and
    `columns` transposes the table, so one function serves both U and V."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    weights: np.ndarray


def observed_cells(table: np.ndarray, power: float) -> Cells:
    """A column's unit is its spread to the given `power`."""
    seen, m = ~np.isnan(table), table.shape[1]
    rows, columns = _interleaved(*np.nonzero(seen))
    counts, values = seen.sum(axis=0), table[rows, columns]
    means = np.bincount(columns, values, m) / np.maximum(counts, 1)
    squares = np.bincount(columns, (values - means[columns]) ** 2, m)
    known = squares > (1e-14 * means) ** 2 * counts
    spreads = np.sqrt(squares / np.maximum(counts - 1, 1))
    typical = np.median(spreads[known]) if known.any() else values.std()
    spreads = typical * np.where(known & (counts > 2), spreads / typical, 1) ** power
    centre, logs = np.average(means, weights=counts / spreads**2), 2 * np.log(spreads)
    return Cells(
        rows=rows.astype(np.uint32),
        columns=columns.astype(np.uint32),
        values=(values - centre) / spreads[columns],
        counts=counts.astype(float),
        spreads=spreads,
        unit=typical / spreads,
        trend=logs.mean() - logs,
        centre=float(centre),
        reach=float(1 + np.abs((means - centre) / spreads)[counts > 0].max()),
    )


def first_state(cells: Cells, n: int, rank: int, rng: np.random.Generator) -> State:
    """All factors are present, since one that is not needed fades sooner than one is found."""
    m = len(cells.counts)
    return State(
        U=np.vstack([np.ones(n), rng.standard_normal((rank, n))]),
        V=rng.standard_normal((rank + 1, m)),
        scales=np.r_[cells.reach, np.full(rank, rank**-0.5)],
        level=np.zeros(1),
        log_noise=np.full(m, np.log(0.2)),
        pooling=np.array([np.log(0.2), 0.0, 0.5]),
    )


def in_users_units(cells: Cells, state: State) -> dict[str, np.ndarray]:
    """Factors with left @ right.T the matrix, and the noise."""
    right = state.V.T * state.scales
    right[:, 0] += state.level * cells.unit
    right *= cells.spreads[:, None]
    right[:, 0] += cells.centre
    sigma2 = np.exp(state.log_noise) * cells.spreads**2
    return {"left": state.U.T.copy(), "right": right, "sigma2": sigma2}


def _interleaved(rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cells in an order where neighbours seldom share a row or a column. Otherwise each addition
    to a row's sum has to wait for the last, which doubles the time."""
    place = np.arange(len(rows)) - np.searchsorted(rows, rows)
    order = np.lexsort((place + rows % 8, rows // 8))
    return rows[order], columns[order]
