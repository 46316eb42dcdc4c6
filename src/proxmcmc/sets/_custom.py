"""A set written by the user."""

from collections.abc import Callable
from typing import Self

import numpy as np

from proxmcmc._core.deferred import jax
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Shape, array_function
from proxmcmc.sets._base import BaseSet


class Custom(BaseSet):
    """Any closed set, from its Euclidean projection. It is sampled through its envelope.

    Parameters
    ----------
    project : callable
        ``project(x)`` returns the point of the set nearest to x, computed with `jax.numpy`.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> Custom(lambda x: jnp.maximum(x, 0)).project([-1.0, 2.0])
    array([0., 2.])
    """

    _static = ("_projection",)
    _convex = False  # as far as is known

    def __init__(self, project: Callable[[Array], Array]) -> None:
        if not callable(project):
            raise InputError(f"project must be a function, not {project!r}.")
        self._projection = project

    def _for_model(self, shape: Shape) -> Self:
        x = np.asarray(10 * np.random.default_rng(0).standard_normal(shape))
        with jax.enable_x64(True):
            project = array_function("The set's project", self._projection, shape, x)
            once = np.asarray(project(x))
            twice = np.asarray(project(once))
        if not np.allclose(twice, once, rtol=1e-4, atol=1e-4):
            raise InputError("The set's project is not a projection: it moves its own result.")
        return self._replace(_projection=project)

    def _project(self, x: Array) -> Array:
        return self._projection(x)
