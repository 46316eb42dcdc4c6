"""Isotonic regression."""

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.tracing import Array


def nearest_increasing(x: Array) -> Array:
    """Pool adjacent violators: each pass merges all neighbouring blocks that are out of order."""

    def fit(starts: Array) -> Array:
        blocks = jnp.cumsum(starts) - 1
        sums = jax.ops.segment_sum(jnp.stack([x, jnp.ones_like(x)], axis=1), blocks, len(x))[blocks]
        return sums[:, 0] / sums[:, 1]

    def merge(state: tuple[Array, Array]) -> tuple[Array, Array]:
        starts = state[0].at[1:].min(jnp.diff(state[1]) >= 0)
        return starts, fit(starts)

    alone = jnp.ones(len(x), bool), x
    return jax.lax.while_loop(lambda state: jnp.any(jnp.diff(state[1]) < 0), merge, alone)[1]
