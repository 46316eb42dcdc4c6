"""A target's log-density as a NumPy function, for the work done between compiled runs."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.target import Target

_BATCH = 32  # a call into JAX costs as much as dozens of small gradients


@partial(jax.jit, static_argnums=0)
def _evaluate(
    structure: Any, leaves: list[Array], positions: Array, count: Array, barrier: Array
) -> Array:
    """The log-density, then the gradient, in each of the first `count` rows."""
    target = jax.tree.unflatten(structure, leaves)

    def log_density(position: Array) -> Array:
        return target.log_density(position) + barrier * target.barrier(position)

    def row(index: Array, rows: Array) -> Array:
        value, gradient = jax.value_and_grad(log_density)(positions[index])
        return rows.at[index].set(jnp.concatenate([value[None], gradient]))

    return jax.lax.fori_loop(0, count, row, jnp.zeros((_BATCH, 1 + target.size)))


@jax.jit
def _decode(target: Target, position: Array) -> Values:
    return target.decode(position)[0]


class Density:
    """Holds the target's arrays on the device. Needs float64 to be enabled.

    Wherever the log-density or its gradient is not finite, they are given as −∞ and zero.
    `barrier` adds `Target.barrier`.
    """

    def __init__(self, target: Target, barrier: bool = False) -> None:
        self._barrier = float(barrier)
        self.target = target
        self.size = target.size
        self.on_device: Target = jax.device_put(target)
        self._leaves, self._structure = jax.tree.flatten(self.on_device)

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        values, gradients = self.at_each(position[None])
        return float(values[0]), gradients[0]

    def at_each(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.empty((len(positions), 1 + self.size))
        for start in range(0, len(positions), _BATCH):
            count = min(_BATCH, len(positions) - start)
            batch = np.zeros((_BATCH, self.size))
            batch[:count] = positions[start : start + count]
            result = _evaluate(self._structure, self._leaves, batch, np.int64(count), self._barrier)
            rows[start : start + count] = np.asarray(result)[:count]
        rows[~np.isfinite(rows).all(axis=1)] = np.r_[-np.inf, np.zeros(self.size)]
        return rows[:, 0], rows[:, 1:]

    def values(self, position: np.ndarray) -> Values:
        return jax.device_get(_decode(self.on_device, position))
