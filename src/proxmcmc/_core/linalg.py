"""Linear equalities, in NumPy."""

from typing import NamedTuple

import numpy as np

from proxmcmc._core.errors import InputError


class Equalities(NamedTuple):
    """The equations ``normals @ x == offsets``, with orthonormal rows."""

    normals: np.ndarray
    offsets: np.ndarray


def solve_equalities(A: np.ndarray, b: np.ndarray) -> Equalities:
    """Reduce Ax = b to independent equations, and refuse it if they contradict each other."""
    lengths = np.linalg.norm(A, axis=1)
    impossible = (lengths == 0) & (b != 0)
    lengths[lengths == 0] = 1.0
    A, b = A / lengths[:, None], b / lengths
    left, singular, right = np.linalg.svd(A, full_matrices=False)
    kept = singular > max(A.shape) * np.finfo(float).eps * 10
    normals, offsets = right[kept], left[:, kept].T @ b / singular[kept]
    missed = np.abs(A @ (normals.T @ offsets) - b) > 1e-10 * np.linalg.norm(b)
    if (missed | impossible).any():
        rows = np.flatnonzero(missed | impossible).tolist()
        raise InputError(
            f"The equality constraints are contradictory: no point satisfies rows {rows} of Ax = b."
        )
    return Equalities(normals, offsets)


def complement(rows: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span everything orthogonal to the independent `rows`."""
    return np.linalg.qr(rows.T, mode="complete")[0][:, len(rows) :]
