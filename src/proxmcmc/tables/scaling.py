"""Standardisation of columns."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc._core.errors import InputError

ROUNDING = 8 * np.finfo(float).eps


class Scaling(NamedTuple):
    """For each column: what is subtracted, what divides the rest, and whether anything is left."""

    centre: np.ndarray
    scale: np.ndarray
    varies: np.ndarray

    def apply(self, table: np.ndarray) -> np.ndarray:
        return (table - self.centre) / self.scale

    def pooled(self) -> "Scaling":
        """The same centres, with one scale for all columns."""
        scales = self.scale[self.varies]
        common = scales.max() * np.sqrt(np.mean((scales / scales.max()) ** 2))
        return self._replace(scale=np.full_like(self.scale, common))


def fit_scaling(
    table: Any, *, centre: bool, scale: bool, weights: np.ndarray | None = None
) -> Scaling:
    """Scale by the root mean square about the mean, or about zero if not centring. The table may be
    a sparse array."""
    sparse = not isinstance(table, np.ndarray)
    high, low = (
        x.toarray().ravel() if sparse else x for x in (table.max(axis=0), table.min(axis=0))
    )
    size = np.maximum(np.abs(high), np.abs(low))
    varies = high - low > ROUNDING * size if centre else size > 0
    if sparse and weights is None:
        weights = np.ones(table.shape[0])

    def mean(values: Any) -> np.ndarray:
        return values.mean(axis=0) if weights is None else (weights / weights.sum()) @ values

    means = mean(table) if centre else np.zeros_like(size)
    if not scale:
        return Scaling(means, np.ones_like(size), varies)
    size = np.where(varies, size, 1.0)  # dividing by it first keeps the squares in range
    if sparse:
        stored, marks = table.tocsr(copy=True), table.tocsr(copy=True)
        stored.data = ((stored.data - means[stored.indices]) / size[stored.indices]) ** 2
        marks.data = np.ones(marks.nnz)
        squares = mean(stored) + np.maximum(1 - mean(marks), 0) * (means / size) ** 2
    else:
        squares = mean(((table - means) / size) ** 2)
    return Scaling(means, np.where(varies, size * np.sqrt(squares), 1.0), varies)


def require_variation(y: np.ndarray) -> None:
    if not fit_scaling(y, centre=True, scale=False).varies:
        raise InputError(f"The response is constant ({y[0]:g}), so there is nothing to explain.")
