"""The Moreau-Yosida unadjusted Langevin algorithm."""

import jax
import jax.numpy as jnp

from proxmcmc._core.tracing import Array
from proxmcmc.sampling.kernels.base import LogDensity, State
from proxmcmc.sampling.kernels.langevin import Langevin, land


class MYULA(Langevin):
    """x + δ·∇log π(x) + √(2δ)·Z, with no Metropolis test, so the draws are biased.

    It inflates a normal's variance by 1 / (1 − δ·L / 2), where L is the curvature.

    Parameters
    ----------
    step_size : float, optional
        δ, used as it is, with a unit metric. By default the posterior is whitened, and δ is 0.05,
        or less if the stiffest direction needs it.
    thin : int, default 20
        Moves per kept draw.
    """

    _biased = True

    def __init__(self, *, step_size: float | None = None, thin: int = 20) -> None:
        super().__init__(step_size, 0.5, thin)

    def _stable_step_size(self, curvature: float) -> float:
        return min(0.05, 0.5 / curvature)

    def _move(
        self, key: Array, state: State, log_density: LogDensity, step_size: Array
    ) -> tuple[State, Array]:
        noise = jnp.sqrt(2 * step_size) * jax.random.normal(key, state.position.shape)
        return land(state, state.position + step_size * state.logdensity_grad + noise, log_density)
