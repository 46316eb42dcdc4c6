"""Linear algebra for kernels. Large products and factors go to SciPy's BLAS and LAPACK, since
Numba's own `np.linalg` takes many seconds to compile. All matrices are in C order."""

import ctypes
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.extending import get_cython_function_address

from proxmcmc.gibbs.compiling import inlined, step, summing

# Fortran's "U" and "T", in every byte of an integer. Its upper triangle is our lower one.
_UPPER, _TRANSPOSED = 0x55555555, 0x54545454
_SMALL = 200  # up to this order, plain loops are quicker than LAPACK


class Routines(NamedTuple):
    """Kernels take them as an argument, since an address cannot be kept on disk."""

    syrk: Any
    potrf: Any
    one_and_zero: np.ndarray


@cache
def routines() -> Routines:
    def routine(library: str, name: str, arguments: int) -> Any:
        address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
        return ctypes.CFUNCTYPE(None, *[ctypes.c_size_t] * arguments)(address)

    return Routines(
        routine("blas", "dsyrk", 10), routine("lapack", "dpotrf", 5), np.array([1.0, 0])
    )


@inlined
def gram(blas: Routines, rows: np.ndarray, out: np.ndarray) -> int:
    """The lower triangle of rows @ rows.T."""
    numbers = np.empty(4, np.int32)
    numbers[0], numbers[1] = _UPPER, _TRANSPOSED
    numbers[2], numbers[3] = rows.shape
    at, one = numbers.ctypes.data, blas.one_and_zero.ctypes.data
    matrix, result = rows.ctypes.data, out.ctypes.data
    blas.syrk(at, at + 4, at + 8, at + 12, one, matrix, at + 12, one + 8, result, at + 8)
    return numbers[2]  # an array is freed after its last mention


@summing
def factorise(blas: Routines, matrix: np.ndarray) -> bool:
    """Replace the lower triangle by its Cholesky factor. False if it is not positive definite."""
    if len(matrix) <= _SMALL:
        return _factorise_small(matrix)
    numbers = np.empty(3, np.int32)
    numbers[0], numbers[1] = _UPPER, len(matrix)
    at = numbers.ctypes.data
    blas.potrf(at, at + 4, matrix.ctypes.data, at + 4, at + 8)
    return numbers[2] == 0


@inlined
def _factorise_small(matrix: np.ndarray) -> bool:
    """A column at a time, and in it four rows at once, which share their loads."""
    last = len(matrix) - 1
    for j in range(last + 1):
        inverse = 0.0
        for a in range(j, last + 1, 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            sa, sb, sc, sd = matrix[a, j], matrix[b, j], matrix[c, j], matrix[d, j]
            for k in range(j):
                shared = matrix[j, k]
                sa, sb = sa - matrix[a, k] * shared, sb - matrix[b, k] * shared
                sc, sd = sc - matrix[c, k] * shared, sd - matrix[d, k] * shared
            if a == j:
                if not sa > 0:
                    return False
                inverse = 1 / math.sqrt(sa)
            matrix[a, j], matrix[b, j] = sa * inverse, sb * inverse
            matrix[c, j], matrix[d, j] = sc * inverse, sd * inverse
    return True


@summing
def dot(a: np.ndarray, b: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@step
def add_multiple(out: np.ndarray, factor: float, x: np.ndarray, count: int) -> None:
    for i in range(count):
        out[i] += factor * x[i]


@step
def solve_lower(factor: np.ndarray, x: np.ndarray) -> None:
    """x ← L⁻¹x."""
    for i in range(len(x)):
        x[i] = (x[i] - dot(factor[i], x, i)) / factor[i, i]


@inlined
def solve_upper(factor: np.ndarray, x: np.ndarray) -> None:
    """x ← L⁻ᵀx."""
    for i in range(len(x) - 1, -1, -1):
        x[i] /= factor[i, i]
        add_multiple(x, -x[i], factor[i], i)


@inlined
def log_determinant(factor: np.ndarray) -> float:
    """Of L·Lᵀ."""
    total = 0.0
    for i in range(len(factor)):
        total += np.log(factor[i, i])
    return 2 * total
