"""What the constraints on one parameter leave of it."""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

from proxmcmc._core.errors import InputError
from proxmcmc._core.linalg import complement, inequalities, intersection
from proxmcmc._core.polyhedra import Faces, Region, analyse
from proxmcmc._core.tracing import Array, Shape, Values
from proxmcmc.model.charts import Chart
from proxmcmc.model.parameters import Parameter
from proxmcmc.model.terms import Constraint
from proxmcmc.penalties._base import BasePenalty


def linear_region(constraints: Sequence[Constraint], parameter: Parameter) -> Region:
    """The polyhedron of the linear ones among the constraints, within the parameter's support."""
    size = math.prod(parameter.shape)
    systems = [s for term in constraints if (s := term.set._linear(parameter.shape)) is not None]
    if systems and parameter._positive:
        systems.append(inequalities(-np.eye(size), np.zeros(size)))
    return analyse(intersection(systems, size))


def require_common_point(constraints: Sequence[Constraint], shape: Shape) -> None:
    """Refuse convex sets that do not meet. `linear_region` has settled it if all are linear."""
    convex = [term for term in constraints if term.set._convex]
    if len(convex) < 2 or all(term.set._linear(shape) is not None for term in convex):
        return

    def violation(x: np.ndarray) -> tuple[float, np.ndarray]:
        point = {convex[0].parameter: x.reshape(shape)}
        value, gradient = _squared_distances(convex, point)
        return float(value) / first, np.ravel(gradient[convex[0].parameter]) / first

    x, first = np.zeros(math.prod(shape)), 1.0
    first = violation(x)[0] or 1.0
    options = {"ftol": 0, "gtol": 0, "maxiter": 500}
    if minimize(violation, x, jac=True, method="L-BFGS-B", options=options).fun > 1e-9:
        labels = " and ".join(term._label() for term in convex)
        raise InputError(f"The constraints leave an empty set: {labels} have no point in common.")


@jax.jit
def _squared_distances(terms: list[Constraint], point: Values) -> tuple[Array, Values]:
    def total(point: Values) -> Array:
        return -sum(term._replace(smoothing=1.0)._log_density(point) for term in terms)

    return jax.value_and_grad(total)(point)


def penalised_directions(penalty: BasePenalty, parameter: Parameter, region: Region) -> int:
    """The region's dimension, less the directions in it along which the penalty is constant."""
    null = parameter._within(penalty._null_space(parameter.shape))
    normals = parameter._within(region.equalities.normals)
    free = _rank(null) - _rank(null @ normals.T)
    return parameter._dimension() - _rank(normals) - free


def _rank(matrix: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=1e-10)) if matrix.size else 0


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
