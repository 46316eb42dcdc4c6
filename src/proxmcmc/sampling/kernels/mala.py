"""The Metropolis-adjusted Langevin algorithm."""

import blackjax
from blackjax.mcmc.mala import MALAState

from proxmcmc._core.tracing import Array
from proxmcmc.sampling.kernels.base import LogDensity, State
from proxmcmc.sampling.kernels.langevin import Langevin


class MALA(Langevin):
    """The proposal x + δ·∇log π(x) + √(2δ)·Z, with a Metropolis test.

    Parameters
    ----------
    step_size : float, optional
        δ, used as it is, with a unit metric. By default warm-up tunes both.
    target_accept : float, default 0.574
    thin : int, default 10
        Moves per kept draw.
    """

    def __init__(
        self, *, step_size: float | None = None, target_accept: float = 0.574, thin: int = 10
    ) -> None:
        super().__init__(step_size, target_accept, thin)

    def _first_step_size(self, size: int) -> float:
        return size ** (-1 / 3) / 2

    def _move(
        self, key: Array, state: State, log_density: LogDensity, step_size: Array
    ) -> tuple[State, Array]:
        moved, info = blackjax.mala.build_kernel()(key, MALAState(*state), log_density, step_size)
        return State(*moved), info.acceptance_rate
