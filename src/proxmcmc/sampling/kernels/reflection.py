"""Leapfrog steps that bounce off walls (Afshar and Domke, 2015).

The drift between two kicks is a billiard's path, which is reversible and preserves volume. So the
Metropolis test is as without walls, and no point outside them is ever visited.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import blackjax
import jax
import jax.numpy as jnp
import numpy as np

from proxmcmc._core.tracing import Array
from proxmcmc.sampling.coordinates.walls import Walls

LONGEST_STEP = 0.7  # where the density is flat, a step of any length would be accepted
_MOST_TABLED = 3000  # faces, whose normals' products with each other are kept
_BOUNCES = 1000  # in one step, and this many more for every 100 faces; beyond, it has diverged


class Mirrors(NamedTuple):
    """Walls in the coordinates of a metric."""

    walls: Walls
    products: Array | None

    @classmethod
    def of(cls, walls: Walls) -> Self:
        tabled = 0 < len(walls.bounds) <= _MOST_TABLED
        return cls(walls, walls.normals @ walls.normals.T if tabled else None)


def integrator(mirrors: Mirrors | None) -> Callable[..., Any]:
    """As BlackJAX's kernels take it, for a unit mass."""
    if mirrors is None:
        return blackjax.mcmc.integrators.velocity_verlet

    def build(log_density: Callable[[Array], Array], kinetic_energy: Any) -> Callable[..., Any]:
        def step(state: Any, size: Array) -> Any:
            sign = jnp.sign(size)
            momentum = state.momentum + size / 2 * state.logdensity_grad
            position, velocity, done = drift(mirrors, state.position, sign * momentum, abs(size))
            value, gradient = jax.value_and_grad(log_density)(position)
            momentum = sign * velocity + size / 2 * gradient
            return type(state)(position, momentum, jnp.where(done, value, -jnp.inf), gradient)

        return step

    return build


def drift(mirrors: Mirrors, x: Array, v: Array, time: Array) -> tuple[Array, Array, Array]:
    """The position and the velocity after that time, and whether the bounces allowed sufficed."""
    (normals, bounds, balls), faces = mirrors.walls, np.arange(len(mirrors.walls.bounds))

    def waits(x: Array, v: Array, slacks: Array, rates: Array) -> Array:
        """Until each face, and then each ball, is met."""
        found = [jnp.where(rates > 0, jnp.maximum(slacks, 0) / rates, jnp.inf)]
        for B, centre in balls:
            here, way = B @ x - centre, B @ v
            outward, room = here @ way, jnp.maximum(1 - here @ here, 0)
            root = jnp.sqrt(outward**2 + (way @ way) * room)
            found.append(
                jnp.where(outward > 0, room / (outward + root), (root - outward) / (way @ way))[
                    None
                ]
            )
        return jnp.concatenate(found)

    def bounce(loop: tuple[Array, ...]) -> tuple[Array, ...]:
        x, v, slacks, rates, times, left, count = loop
        wait = jnp.min(times)
        met = jnp.min(jnp.where(times == wait, np.arange(len(times)), len(times)))
        x, slacks, face = x + wait * v, slacks - wait * rates, jnp.minimum(met, len(faces) - 1)
        normal = normals[face] if len(faces) else jnp.zeros_like(x)
        for at, (B, centre) in enumerate(balls):
            outward = (B @ x - centre) @ B
            normal = jnp.where(
                met == len(faces) + at, outward / jnp.sqrt(outward @ outward), normal
            )
        along = normals @ normal if balls or mirrors.products is None else mirrors.products[face]
        speed = 2 * (normal @ v)
        v, rates = v - speed * normal, rates - speed * along
        return x, v, slacks, rates, waits(x, v, slacks, rates), left - wait, count + 1

    slacks, rates, most = bounds - normals @ x, normals @ v, _BOUNCES * (1 + len(faces) // 100)
    x, v, _, _, times, left, _ = jax.lax.while_loop(
        lambda loop: (jnp.min(loop[4]) < loop[5]) & (loop[6] < most),
        bounce,
        (x, v, slacks, rates, waits(x, v, slacks, rates), time, jnp.zeros((), int)),
    )
    done = jnp.min(times) >= left
    return x + jnp.where(done, left, 0) * v, v, done
