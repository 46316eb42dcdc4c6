"""The Moreau-Yosida envelope."""

from collections.abc import Callable
from typing import Any

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.tracing import Array

# (x, λ) -> (prox(x), g(prox(x))), where x is an array or a tuple of them.
Nearest = Callable[[Any, Array], tuple[Any, Array]]


def moreau_envelope(nearest: Nearest, x: Any, smoothing: Array) -> Array:
    """g^λ(x) = g(z) + ‖x − z‖² / 2λ at z = prox(x), with gradient (x − z) / λ.

    z minimises that expression, so holding it constant gives the exact gradient, and JAX never
    differentiates through a projection or an SVD. For a non-convex set it is the paper's
    subgradient.
    """
    z, value = jax.lax.stop_gradient(nearest(jax.lax.stop_gradient(x), smoothing))
    return value + squared_distance(x, z) / (2 * smoothing)


def squared_distance(x: Any, z: Any) -> Array:
    return sum(jax.tree.leaves(jax.tree.map(lambda a, b: jnp.sum((a - b) ** 2), x, z)))
