"""Soft thresholding, shared by the penalties that are a weighted sum of magnitudes."""

from typing import Any

import numpy as np

from proxmcmc._core.checks import finite_array
from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array


def checked_weights(weights: Any) -> np.ndarray:
    array = finite_array("weights", weights)
    if (array < 0).any():
        raise InputError(f"weights must not be negative, but one is {array.min()}.")
    if not array.any():
        raise InputError("weights are all zero, so nothing would be penalised.")
    return array


def entries(chosen: np.ndarray) -> np.ndarray:
    """A unit vector for each chosen entry, one to a row."""
    return 1.0 * np.equal.outer(np.flatnonzero(chosen), np.arange(chosen.size))


def soft_threshold(x: Array, threshold: Array) -> Array:
    return x - jnp.clip(x, -threshold, threshold)


def epigraph_root(magnitudes: Array, weights: Array, alpha: Array) -> Array:
    """The ν ≥ 0 that solves Σ w·(m − ν·w)₊ = α + ν, or zero if Σ w·m ≤ α.

    Given the set of terms that survive the threshold, ν = (Σ w·m − α) / (1 + Σ w²) over that set.
    Starting from all terms, each pass raises ν and drops those it kills, so the exact root is
    reached in finitely many passes: one or two near the epigraph, and no sort.
    """

    def solve(root: Array) -> Array:
        surviving = jnp.where(magnitudes > root * weights, weights, 0.0)
        return (jnp.sum(surviving * magnitudes) - alpha) / (1 + jnp.sum(surviving**2))

    zero = jnp.zeros((), magnitudes.dtype)
    root, _ = jax.lax.while_loop(
        lambda pair: pair[1] > pair[0], lambda pair: (pair[1], solve(pair[1])), (zero, solve(zero))
    )
    return root
