"""What the constraints on one parameter leave of it."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from proxmcmc._core.deferred import jax, jit
from proxmcmc._core.errors import InputError
from proxmcmc._core.linalg import inequalities, intersection
from proxmcmc._core.polyhedra import Region, analyse
from proxmcmc._core.tracing import Array, Shape, Values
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
        with jax.enable_x64(True):
            value, gradient = _squared_distances(convex, point)
        return float(value) / first, np.ravel(gradient[convex[0].parameter]) / first

    x, first = np.zeros(math.prod(shape)), 1.0
    first = violation(x)[0] or 1.0
    options = {"ftol": 0, "gtol": 0, "maxiter": 500}
    if (
        scipy.optimize.minimize(violation, x, jac=True, method="L-BFGS-B", options=options).fun
        > 1e-9
    ):
        labels = " and ".join(term._label() for term in convex)
        raise InputError(f"The constraints leave an empty set: {labels} have no point in common.")


@jit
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
