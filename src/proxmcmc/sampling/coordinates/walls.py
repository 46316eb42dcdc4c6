"""The walls of a convex set, in linear coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from proxmcmc._core.polyhedra import inner_point
from proxmcmc._core.tracing import Array

Balls = tuple[tuple[Array, Array], ...]


class Walls(NamedTuple):
    """normals @ x ≤ bounds, and ‖B @ x − c‖ ≤ 1 for each of the `balls` (B, c)."""

    normals: Array
    bounds: Array
    balls: Balls

    def through(self, origin: np.ndarray, basis: np.ndarray) -> "Walls":
        """For z, where x = origin + basis @ z; a vector stands for a diagonal basis. The normals
        get unit length."""
        normals, *matrices = (
            rows @ basis if basis.ndim == 2 else rows * basis
            for rows in (self.normals, *(B for B, _ in self.balls))
        )
        lengths = np.linalg.norm(normals, axis=1)
        centres = (c - B @ origin for B, c in self.balls)
        bounds = (self.bounds - self.normals @ origin) / lengths
        return Walls(normals / lengths[:, None], bounds, tuple(zip(matrices, centres, strict=True)))

    def slacks(self, x: Array) -> list[Array]:
        """Positive inside. It takes NumPy's arrays or JAX's."""
        rooms = (1 - ((B @ x - c) ** 2).sum(keepdims=True) for B, c in self.balls)
        return [self.bounds - self.normals @ x, *rooms]

    def barrier(self, x: np.ndarray) -> float:
        """The sum of the slacks' logarithms."""
        slacks = np.concatenate(self.slacks(x))
        return float(np.log(slacks).sum()) if np.all(slacks > 0) else -np.inf

    def bends(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The barrier's gradient, and rows R such that its Hessian is −RᵀR."""
        flat, *rooms = self.slacks(x)
        pushes, rows = [self.normals / flat[:, None]], []
        for (B, c), room in zip(self.balls, rooms, strict=True):
            pushes.append(2 * (B @ x - c)[None] @ B / room)
            rows.append(np.sqrt(2 / room) * B)
        return -np.vstack(pushes).sum(axis=0), np.vstack([*pushes, *rows])

    def pulled_in(self, x: np.ndarray, inner: np.ndarray) -> np.ndarray:
        """x if it is inside, and otherwise a point on the way from an `inner` one."""
        share = 1.0
        while self.barrier(point := inner + share * (x - inner)) == -np.inf:
            share *= 0.7
        return point

    def interior(self) -> np.ndarray | None:
        """A point inside, or None if there seems to be no room. From one within the polyhedron,
        Newton's steps on the barrier deflate balls that are at first large enough to hold it."""
        x = (
            inner_point(self.normals, self.bounds)
            if len(self.bounds)
            else np.zeros(self.normals.shape[1])
        )
        for _ in range(500):
            reach = max((float(np.linalg.norm(B @ x - c)) for B, c in self.balls), default=0)
            if reach < 1:
                return x if self.barrier(x) > -np.inf else None
            wide = self._replace(
                balls=tuple((B / (1.001 * reach), c / (1.001 * reach)) for B, c in self.balls)
            )
            if (height := wide.barrier(x)) == -np.inf:
                return None
            for _ in range(12):
                slope, rows = wide.bends(x)
                step = np.linalg.lstsq(rows.T @ rows, slope, rcond=1e-15)[0]
                trials = x + np.outer(2.0 ** np.arange(3, -20, -1), step)
                heights = [wide.barrier(trial) for trial in trials]
                if not max(heights) > height + 1e-3:
                    break
                x, height = trials[np.argmax(heights)], max(heights)
            if max(np.linalg.norm(B @ x - c) for B, c in self.balls) > reach * (1 - 1e-7):
                return None
        return None


def side_by_side(parts: Sequence[tuple[int, Walls]], size: int) -> Walls:
    """Of coordinates in which each part begins at its own place."""

    def padded(start: int, rows: np.ndarray) -> np.ndarray:
        return np.pad(rows, [(0, 0), (start, size - start - rows.shape[1])])

    return Walls(
        np.vstack([padded(start, walls.normals) for start, walls in parts]),
        np.concatenate([walls.bounds for _, walls in parts]),
        tuple((padded(start, B), c) for start, walls in parts for B, c in walls.balls),
    )
