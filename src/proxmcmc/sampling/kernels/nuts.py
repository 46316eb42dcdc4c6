"""The No-U-Turn sampler."""

import blackjax
import jax.numpy as jnp

from proxmcmc._core import checks
from proxmcmc._core.tracing import Array, Values
from proxmcmc.sampling.kernels.base import LogDensity, Sampler, State
from proxmcmc.sampling.kernels.reflection import Mirrors, integrator


class NUTS(Sampler):
    """Hamiltonian Monte Carlo that chooses its own path length. The default of `sample`.

    Parameters
    ----------
    target_accept : float, default 0.8
        Warm-up tunes the step to this acceptance rate. Raise it to remove divergences.
    max_tree_depth : int, default 10
        A draw takes fewer than ``2 ** max_tree_depth`` gradients.
    metric : {"auto", "dense", "diagonal"}
        Whether warm-up learns correlations as well as scales; "auto" does where that is cheap.
    """

    _static = ("max_tree_depth",)
    _leapfrog = True

    def __init__(
        self, *, target_accept: float = 0.8, max_tree_depth: int = 10, metric: str = "auto"
    ) -> None:
        super().__init__(None, target_accept, metric)
        self.max_tree_depth = checks.whole_number("max_tree_depth", max_tree_depth, 1)

    def _step(
        self,
        key: Array,
        state: State,
        log_density: LogDensity,
        step_size: Array,
        mirrors: Mirrors | None,
    ) -> tuple[State, Values]:
        unit = jnp.ones_like(state.position)
        moved, info = blackjax.nuts.build_kernel(integrator(mirrors))(
            key, state, log_density, step_size, unit, self.max_tree_depth
        )
        return State(*moved), {
            "acceptance_rate": info.acceptance_rate,
            "diverging": info.is_divergent,
            "energy": info.energy,
            "n_steps": info.num_integration_steps,
            "tree_depth": info.num_trajectory_expansions,
            "reached_max_treedepth": ~(info.is_turning | info.is_divergent),
        }


def sampler_or_default(given: object) -> Sampler:
    return checks.instance(
        "sampler", NUTS() if given is None else given, Sampler, "px.samplers.NUTS()"
    )
