"""The stabilised Langevin algorithm SK-ROCK (Pereyra, Vargas Mieles and Zygalakis, 2020)."""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import Chebyshev

from proxmcmc._core import checks
from proxmcmc._core.tracing import Array
from proxmcmc.sampling.kernels.base import LogDensity, State
from proxmcmc.sampling.kernels.langevin import Langevin, land

_DAMPING = 0.05


class SKROCK(Langevin):
    """Langevin steps that a Chebyshev recursion keeps stable far beyond MYULA's limit.

    There is no Metropolis test, so the draws are biased. Long steps shrink the variance of stiff
    directions: with 10 stages, by 2% at δ·L = 1, and by 94% at the limit of stability.

    Parameters
    ----------
    stages : int, default 10
        Gradients per move. The step is stable up to `stability_limit` / L, for a curvature L.
    step_size : float, optional
        δ, used as it is, with a unit metric. By default the posterior is whitened, and δ is 0.25,
        or less if the stiffest direction needs it.
    thin : int, default 4
        Moves per kept draw.
    """

    _static = ("stages",)
    _biased = True

    def __init__(self, *, stages: int = 10, step_size: float | None = None, thin: int = 4) -> None:
        super().__init__(step_size, 0.5, thin)
        self.stages = checks.whole_number("stages", stages, 2)

    @property
    def stability_limit(self) -> float:
        """The largest stable δ·L."""
        return (self.stages - 0.5) ** 2 * (2 - 4 * _DAMPING / 3) - 1.5

    def _stable_step_size(self, curvature: float) -> float:
        return min(0.25, self.stability_limit / curvature / 10)

    def _gradients_per_move(self) -> int:
        return self.stages + 1

    def _move(
        self, key: Array, state: State, log_density: LogDensity, step_size: Array
    ) -> tuple[State, Array]:
        s = self.stages
        omega0 = 1 + _DAMPING / s**2
        chebyshev = np.array([Chebyshev.basis(j)(omega0) for j in range(s + 1)])
        omega1 = chebyshev[s] / Chebyshev.basis(s).deriv()(omega0)

        def drift(x: Array) -> Array:
            return omega1 * step_size * jax.grad(log_density)(x)

        def stage(pair: tuple[Array, Array], ratio: Array) -> tuple[tuple[Array, Array], None]:
            older, old = pair
            new = 2 * ratio * (omega0 * old + drift(old)) + (1 - 2 * omega0 * ratio) * older
            return (old, new), None

        x = state.position
        noise = s * omega1 * jnp.sqrt(2 * step_size) * jax.random.normal(key, x.shape)
        first = x + (drift(x + noise / 2) + noise) / omega0
        (_, last), _ = jax.lax.scan(stage, (x, first), chebyshev[1:-1] / chebyshev[2:])
        return land(state, last, log_density)
