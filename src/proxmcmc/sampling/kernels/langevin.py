"""What the Langevin kernels share."""

import jax
import jax.numpy as jnp

from proxmcmc._core import checks
from proxmcmc._core.tracing import Array, Values
from proxmcmc.sampling.kernels.base import LogDensity, Sampler, State
from proxmcmc.sampling.kernels.reflection import Mirrors


class Langevin(Sampler):
    """A kernel whose moves are short, so that a draw is kept only after `thin` of them."""

    def __init__(self, step_size: float | None, target_accept: float, thin: int) -> None:
        super().__init__(step_size, target_accept, "auto")
        self.thin = checks.whole_number("thin", thin, 1)

    def _move(
        self, key: Array, state: State, log_density: LogDensity, step_size: Array
    ) -> tuple[State, Array]:
        """One move, and the probability with which it was accepted."""
        raise NotImplementedError

    def _gradients_per_move(self) -> int:
        return 1

    def _step(
        self,
        key: Array,
        state: State,
        log_density: LogDensity,
        step_size: Array,
        mirrors: Mirrors | None,
    ) -> tuple[State, Values]:
        def move(index: Array, loop: tuple[State, Array]) -> tuple[State, Array]:
            moved, rate = self._move(
                jax.random.fold_in(key, index), loop[0], log_density, step_size
            )
            return moved, loop[1] + rate / self.thin

        state, rate = jax.lax.fori_loop(0, self.thin, move, (state, jnp.zeros(())))
        stats = {"acceptance_rate": rate, "n_steps": self.thin * self._gradients_per_move()}
        return state, stats | ({"diverging": rate < 1 - 0.5 / self.thin} if self._biased else {})


def land(state: State, position: Array, log_density: LogDensity) -> tuple[State, Array]:
    """Move without a Metropolis test, but not out of the support: that counts as a divergence."""
    moved = State(position, *jax.value_and_grad(log_density)(position))
    finite = jnp.isfinite(moved.logdensity) & jnp.isfinite(moved.logdensity_grad).all()
    return jax.tree.map(lambda new, old: jnp.where(finite, new, old), moved, state), 1.0 * finite
