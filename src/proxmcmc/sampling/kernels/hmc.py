"""Hamiltonian Monte Carlo with a set number of steps."""

import blackjax
import jax
import jax.numpy as jnp

from proxmcmc._core import checks
from proxmcmc._core.tracing import Array, Values
from proxmcmc.sampling.kernels.base import LogDensity, Sampler, State
from proxmcmc.sampling.kernels.reflection import Mirrors, integrator

_MOST_STEPS = 1024


class HMC(Sampler):
    """Hamiltonian Monte Carlo, with a path length that does not depend on the position.

    Parameters
    ----------
    steps : int, optional
        Leapfrog steps per draw. By default a path is between 1 and 3 posterior standard deviations
        long, at random, so that it cannot resonate with the posterior.
    step_size : float, optional
        Used as it is, with a unit metric. By default warm-up tunes both.
    target_accept, metric
        As in `NUTS`.
    """

    _leapfrog = True

    def __init__(
        self,
        *,
        steps: int | None = None,
        step_size: float | None = None,
        target_accept: float = 0.8,
        metric: str = "auto",
    ) -> None:
        super().__init__(step_size, target_accept, metric)
        self.steps = None if steps is None else checks.whole_number("steps", steps, 1)

    def _step(
        self,
        key: Array,
        state: State,
        log_density: LogDensity,
        step_size: Array,
        mirrors: Mirrors | None,
    ) -> tuple[State, Values]:
        key, length_key = jax.random.split(key)
        length = jax.random.uniform(length_key, minval=1, maxval=3)
        enough = jnp.minimum(jnp.ceil(length / step_size), _MOST_STEPS).astype(int)
        steps = enough if self.steps is None else self.steps
        moved, info = blackjax.hmc.build_kernel(integrator(mirrors))(
            key, state, log_density, step_size, jnp.ones_like(state.position), steps
        )
        return State(*moved), {
            "acceptance_rate": info.acceptance_rate,
            "diverging": info.is_divergent,
            "energy": info.energy,
            "n_steps": steps,
        }
