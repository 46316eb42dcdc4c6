"""Which modes of the posterior hold its mass.

A prior that favours a small α gives the posterior a second mode, where the parameter is near zero
and the data count as noise. Either mode can hold nearly all the mass, and no chain crosses between
them, so chains that all start in the wrong one agree on a wrong answer. Both are found and weighed.
If both matter, chains start in both, and R-hat reports it should they fail to mix.
"""

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.running.runner import Runner
from proxmcmc.sampling.chain import Chain
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.kernels.base import Sampler
from proxmcmc.sampling.metric import Metric
from proxmcmc.sampling.start import find_mode


def find_basins(
    density: Density, sampler: Sampler, values: Values, seed: np.random.SeedSequence
) -> list[Metric]:
    """A metric centred in each basin that matters, the heaviest first."""
    target = density.target

    def has_left(basin: Metric) -> bool:
        return target.shrunken(density.values(basin.centre), below=0.5) is not None

    basins = [find_mode(density, target.completed(values), sampler.metric)]
    shrunken = target.shrunken(density.values(basins[0].centre))
    if shrunken is None or not np.isfinite(density(target.encode(shrunken))[0]):
        return basins
    basins.append(find_mode(density, shrunken, sampler.metric))
    # Laplace's estimate of the mass is quick, but can be out by one nat for each dimension.
    masses = [density(basin.centre)[0] + basin.log_volume() for basin in basins]
    basins = _heaviest(basins, masses, margin=20 + 1.5 * density.size)
    if len(basins) == 1:
        return basins
    pilots = [Chain(density, sampler, basin, seed) for basin in basins]
    heights = Runner(pilots, warmup=100).run_to(50).stats["lp"].mean(axis=1)
    # A pilot may have crossed over.
    basins = [pilot.metric._replace(centre=pilot.position()) for pilot in pilots]
    masses = [height + basin.log_volume() for height, basin in zip(heights, basins, strict=True)]
    basins = _heaviest(basins, masses, margin=7 + 0.1 * density.size)
    # In many dimensions the joint mode at zero is a funnel's neck, which chains slowly climb out
    # of. A lighter pilot that has left it behind shows that it is no basin.
    if len(basins) == 2 and np.ptp(masses) > 7 and has_left(basins[1]):
        return basins[:1]
    return basins


def _heaviest(basins: list[Metric], log_masses: list[float], margin: float) -> list[Metric]:
    order = np.argsort(log_masses)[::-1]
    return [basins[index] for index in order if log_masses[index] >= max(log_masses) - margin]
