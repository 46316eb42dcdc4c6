"""All that happens before the chains start."""

from typing import Any

import numpy as np

from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.model.coordinates import Plan
from proxmcmc.sampling.basins import find_basins
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.kernels.base import Sampler
from proxmcmc.sampling.metric import Metric
from proxmcmc.sampling.start import initial_values


def prepare(
    plan: Plan, sampler: Sampler, init: Any, seed: np.random.SeedSequence
) -> tuple[Density, list[Metric]]:
    """The density to sample, and a first metric at each place where chains should start."""
    if "auto" in plan.smoothing.values():
        raise InputError("This model needs an envelope: give its λ with smoothing=.")
    values: Values = initial_values(plan, init)
    density = Density(plan.target())
    basins = find_basins(density, sampler, values, seed)
    values = density.values(basins[0].centre)
    if plan.abandon_slack(values):
        density = Density(plan.target())
        basins = find_basins(density, sampler, values, seed)
    return density, basins
