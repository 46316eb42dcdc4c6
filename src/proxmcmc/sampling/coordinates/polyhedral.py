"""The chart of a polyhedron that is a product of simple ones."""

import jax
import jax.numpy as jnp
import numpy as np

from proxmcmc._core.linalg import complement
from proxmcmc._core.polyhedra import Faces, Region
from proxmcmc._core.tracing import Array, Shape, Values
from proxmcmc.sampling.coordinates.charts import Chart


class Polyhedral(Chart):
    """A product of half-lines, simplices and lines, through the logarithms of its slacks.

    In each simplex one row is the reference: its coordinate is fixed at zero, and a softmax gives
    the rows their shares. The log-Jacobian is the sum of the logarithms of all slacks.
    """

    def __init__(self, name: str, shape: Shape, region: Region, faces: Faces) -> None:
        G, h, self.blocks, weights = faces
        last = np.zeros(len(h), bool)
        last[len(h) - 1 - np.unique(self.blocks[::-1], return_index=True)[1]] = True
        self.bounded = weights > 0
        self.rows = np.flatnonzero(~(last & self.bounded))
        lines, along = complement(G[self.rows]), region.equalities.basis()
        super().__init__(name, shape, G.shape[1])
        sizes = np.bincount(self.blocks, weights * h)[self.blocks]
        self.log_reach = np.log(np.divide(sizes, weights, out=np.ones_like(h), where=self.bounded))
        # Slacks and free coordinates are linear in x; `basis` is the inverse of that map.
        self.basis = along @ np.linalg.inv(np.vstack([-G[self.rows], lines.T]))
        self.origin = region.equalities.origin - self.basis[:, : len(self.rows)] @ h[self.rows]
        self.readout = np.vstack([-G, lines.T]) @ along.T
        self.bounds = h

    def decode(self, coordinates: Array, earlier: Values) -> tuple[Array, Array]:
        count, rows = len(self.rows), len(self.blocks)
        logs = coordinates[:count]
        if count < rows:
            logs = jnp.zeros(rows).at[self.rows].set(logs)
            totals = jax.ops.segment_sum(jnp.exp(logs), self.blocks, rows)[self.blocks]
            logs += jnp.where(self.bounded, self.log_reach - jnp.log(totals), 0)
        slacks = jnp.exp(logs if count == rows else logs[self.rows])
        flat = self.origin + self.basis @ jnp.concatenate([slacks, coordinates[count:]])
        return flat.reshape(self.shape), jnp.sum(logs)

    def encode(self, values: Values) -> np.ndarray:
        linear, rows = self.readout @ np.ravel(values[self.name]), len(self.blocks)
        slacks = self.bounds + linear[:rows]
        inside = np.where(self.bounded, np.exp(self.log_reach) / rows, np.abs(slacks).mean() or 1.0)
        logs = np.log(np.where(slacks > 0, slacks, 0.1 * inside)) - self.log_reach
        reference = np.zeros(rows)
        for row in np.setdiff1d(np.arange(rows), self.rows):
            reference[self.blocks == self.blocks[row]] = logs[row]
        return np.concatenate([(logs - reference)[self.rows], linear[rows:]])
