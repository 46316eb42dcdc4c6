"""The directions that linear conditions leave open."""

import numpy as np
import scipy

_TIED = 1e-6  # columns that agree to single precision count as copies
_SOLVER = 1e-6  # what a linear program can resolve, for rows of unit length


def cone_span(equal: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """Orthonormal rows whose null space is the span of {v : equal @ v = 0, rising @ v ≥ 0}."""
    closed, rising = row_space(equal), _unit(rising)
    rising = rising - rising @ closed.T @ closed
    rising = _unit(rising[np.linalg.norm(rising, axis=1) > _TIED])
    rows = rising @ row_space(rising).T if len(rising) < rising.shape[1] else rising
    stuck = np.ones(len(rows), bool)
    # The rows that one direction raises need no more care: enough of it makes up for any other.
    while stuck.any():
        left = rows[stuck]
        best = scipy.optimize.linprog(-left.sum(axis=0), -left, np.zeros(len(left)), bounds=(-1, 1))
        if not best.success or not (raised := left @ best.x > _SOLVER).any():
            break
        stuck[stuck] = ~raised
    return row_space(np.vstack([closed, rising[stuck]]))


def row_space(rows: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span these."""
    if not len(rows := _unit(rows)):
        return rows
    _, singular, right = np.linalg.svd(rows, full_matrices=False)
    return right[singular > _TIED * singular[0]]


def _unit(rows: np.ndarray) -> np.ndarray:
    """Less those that are only rounding errors."""
    lengths = np.linalg.norm(rows, axis=1)
    kept = lengths > 1e-12 * lengths.max(initial=0)
    return rows[kept] / lengths[kept, None]
