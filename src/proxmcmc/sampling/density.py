"""A target's log-density as a NumPy function, for the work done between compiled runs."""

from typing import Self

import jax
import jax.numpy as jnp
import numpy as np

from proxmcmc._core.fusion import jit_small
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.base import Likelihood
from proxmcmc.sampling.coordinates.target import Target
from proxmcmc.sampling.packing import Packed

_BATCH = 32  # a call into JAX costs as much as dozens of small gradients


@jit_small
def _evaluate(packed: Packed[Target], request: Array) -> Array:
    """The log-density, then the gradient, at each position. The request is their count, the weight
    of the barrier, and the positions."""
    target, count, barrier = packed.unpack(), request[0].astype(int), request[1]
    positions = request[2:].reshape(_BATCH, target.size)

    def log_density(position: Array) -> Array:
        return target.log_density(position) + barrier * target.barrier(position)

    def row(index: Array, rows: Array) -> Array:
        value, gradient = jax.value_and_grad(log_density)(positions[index])
        return rows.at[index].set(jnp.concatenate([value[None], gradient]))

    return jax.lax.fori_loop(0, count, row, jnp.zeros((_BATCH, 1 + target.size)))


@jit_small
def _decode(packed: Packed[Target], position: Array) -> Values:
    return packed.unpack().record(position)[0]


class Density:
    """Holds the target's arrays on the device. Needs float64 to be enabled.

    Wherever the log-density or its gradient is not finite, they are given as −∞ and zero.
    """

    def __init__(self, target: Target) -> None:
        self._barrier = 0.0
        self.target = target
        self.size = target.size
        self.walls = target.walls()
        with jax.enable_x64(True):
            self.on_device = Packed(target)

    def __reduce__(self) -> tuple[type, tuple[Target]]:
        return Density, (self.target,)  # a JAX array would be unpickled as float32

    def with_likelihood(self, likelihood: Likelihood) -> Self:
        """One that differs only in some arrays. Those are passed from the host, which for a few
        calls is far quicker than putting everything on the device."""
        changed = object.__new__(type(self))
        target = self.target._replace(likelihood=likelihood)
        pairs = zip(*map(jax.tree.leaves, (self.target, target)), strict=True)
        news = (None if new is old else new for old, new in pairs if not isinstance(old, float))
        arrays = [
            x if new is None else new for x, new in zip(self.on_device.arrays, news, strict=True)
        ]
        vars(changed).update(
            vars(self), target=target, on_device=self.on_device._replace(arrays=arrays)
        )
        return changed

    def with_barrier(self) -> Self:
        """This density, plus `Target.barrier`."""
        barred = object.__new__(type(self))
        vars(barred).update(vars(self), _barrier=1.0)
        return barred

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        values, gradients = self.at_each(position[None])
        return float(values[0]), gradients[0]

    def at_each(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.empty((len(positions), 1 + self.size))
        for start in range(0, len(positions), _BATCH):
            count = min(_BATCH, len(positions) - start)
            request = np.zeros(2 + _BATCH * self.size)
            request[:2] = count, self._barrier
            request[2 : 2 + count * self.size] = positions[start : start + count].ravel()
            rows[start : start + count] = np.asarray(_evaluate(self.on_device, request))[:count]
        if (outside := ~np.isfinite(rows).all(axis=1)).any():
            rows[outside, 0], rows[outside, 1:] = -np.inf, 0
        return rows[:, 0], rows[:, 1:]

    def values(self, position: np.ndarray) -> Values:
        return jax.device_get(_decode(self.on_device, position))
