"""All that happens before the chains start."""

from typing import Any

import numpy as np

from proxmcmc._core.errors import InputError
from proxmcmc.sampling.basins import find_basins
from proxmcmc.sampling.chain import tuner_for
from proxmcmc.sampling.coordinates.plan import Plan
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.kernels.base import Sampler
from proxmcmc.sampling.metric import Metric, fit_to_curvature
from proxmcmc.sampling.smoothing import choose_smoothing
from proxmcmc.sampling.start import initial_values, metric_at


def prepare(
    plan: Plan, sampler: Sampler, init: Any, seed: np.random.SeedSequence
) -> tuple[Density, list[Metric]]:
    """The density to sample, and a first metric at each place where chains should start."""
    for index, smoothing in plan.smoothing.items():
        if smoothing == 0:
            raise InputError(
                f"{plan.terms[index]._label()} has no exact coordinates"
                f"{'' if plan.reparameterize else ' with reparameterize=False'}, so its smoothing "
                "must be positive or 'auto'."
            )
    sampler = tuner_for(sampler)
    values = choose_smoothing(plan, sampler, initial_values(plan, init), seed)
    exact = plan.with_exact_epigraphs()
    density = Density((exact or plan).target())
    basins = find_basins(density, sampler, values, seed)
    if exact is None:
        return density, basins
    # An epigraph's envelope lets θ fill a ball of radius √λ while α sits near zero. In many
    # dimensions that artefact outweighs the mode that approximates the exact posterior, which is
    # the one wanted. So chains start where the exact posterior says, with no further search.
    starts = [density.values(basin.centre) for basin in basins]
    same_coordinates = plan.reparameterize and not plan.abandon_slack(starts[0])
    density = Density(plan.target())
    if same_coordinates:
        return density, basins
    metrics = [metric_at(density, start, sampler.metric) for start in starts]
    return density, [fit_to_curvature(density, metric) for metric in metrics]
