"""Weak priors for the free coefficients that a separation lets loose, under exact zeros.

The slab's tails leave an effect that the data do not bound with moments of orders below 3. Where
a few columns separate the rows, a free coefficient can range as widely as that effect is large,
and its flat prior takes one order away. The intercept alone would leave no variance, two such
coefficients no mean, and three no posterior.
"""

import numpy as np

from proxmcmc._core.cones import cone_span
from proxmcmc.model.selection.regression import Knots, SparseRegression

SCALE = 10.0  # of the prior, in units of η for a typical entry of the column
_GLANCE = 200  # rows; they nearly always show that nothing is separated


def anchored(model: SparseRegression) -> SparseRegression:
    """With two more rows for each such coefficient, a 0 and a 1, in which it alone has an effect.
    For two classes they amount to a logistic prior."""
    sides, count = model.family.open_sides(model.y), len(model.free)
    if not count or not sides.any():
        return model
    assert not isinstance(model.candidates, Knots)
    columns = model.columns(_suspects(model, sides))
    sizes = np.sqrt(np.average(columns**2, axis=1, weights=model.weights))
    rows = columns.T / np.where(sizes > 0, sizes, 1)
    for step in (max(len(rows) // _GLANCE, 1), 1):
        if not (loose := _loose(rows[::step], sides[::step], count)).any():
            return model
    added = np.repeat(np.diag(sizes[:count] / SCALE)[:, loose], 2, axis=1)
    return model._replace(
        y=np.r_[model.y, np.tile([0.0, 1.0], loose.sum())],
        offset=np.pad(model.offset, (0, added.shape[1])),
        free=np.ascontiguousarray(np.hstack([model.free, added])),
        candidates=model.candidates.padded(added.shape[1]),
        weights=None if model.weights is None else np.r_[model.weights, np.ones(added.shape[1])],
    )


def _suspects(model: SparseRegression, sides: np.ndarray) -> np.ndarray:
    """The columns of the blocks that come closest to separating the rows. Each block that is
    needed gives three orders back, so a few are enough."""
    basis = np.linalg.qr(model.free.T)[0]
    squares = model.lengths(np.ones((1, 1, len(sides))))
    apart = squares - np.sum(model.products(basis.T) ** 2, axis=0) + 1e-12 * squares + 1e-300
    scores = model.products((sides - basis @ (sides @ basis))[None])[0] ** 2 / apart
    best = np.argsort(-np.add.reduceat(scores, model.starts[:-1]))
    return model.members(best[: 2 + model.zero_sum + len(model.free) // 3])


def _loose(rows: np.ndarray, sides: np.ndarray, count: int) -> np.ndarray:
    """Which of the first `count` coefficients can move within the cone while the rest stay."""
    bound = cone_span(rows[sides == 0], (sides[:, None] * rows)[sides != 0])[:, :count]
    squares, directions = np.linalg.eigh(bound.T @ bound)
    return np.sum(directions[:, squares < 1e-12] ** 2, axis=1) > 1e-6
