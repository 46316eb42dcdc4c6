"""The likelihood and the prior, as the moves evaluate them."""

import math

import numpy as np

from proxmcmc.gibbs.compiling import merged, summing
from proxmcmc.gibbs.selection.problem import Slab


@summing
def residual_squares(y: np.ndarray, rows: np.ndarray) -> float:
    """At η = rows[0]. rows[1] gets the residuals."""
    squares = 0.0
    for i in range(len(y)):
        rows[1, i] = residual = y[i] - rows[0, i]
        squares += residual * residual
    return squares


@merged
def log_prior(
    slab: Slab,
    log_alpha: float,
    chosen: np.ndarray,
    values: np.ndarray,
    spans: tuple[int, int, int, int],
) -> float:
    """Of the set and its values, which lie in two spans of positions."""
    starts, owners, of_set, constants, dip, nonnegative, zero_sum = slab
    at, skip, resume, end = spans
    precision, total, product, blocks, balance = math.exp(-2 * log_alpha), 0.0, 1.0, 0, 0.0
    while at < end:
        if at == skip < resume:
            at = resume
            continue
        block = owners[chosen[at]]
        size, q = starts[block + 1] - starts[block], 0.0
        for i in range(at, at + size):
            q, balance = q + precision * values[i] ** 2, balance + values[i]
            total -= math.inf if nonnegative and values[i] < 0 else 0.0
        product *= (dip + q) / (1 + q) ** 3
        total += constants[size] - size * log_alpha
        if size > 1:
            total -= (size - 1) / 2 * math.log1p(q)
        if product < 1e-100:
            total, product = total + math.log(product), 1.0
        at, blocks = at + size, blocks + 1
    if zero_sum and blocks:
        q = precision * balance**2
        product *= (dip + q) / (1 + q) ** 3
    return total + math.log(product) + of_set[blocks]
