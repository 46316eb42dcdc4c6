"""An edge's prior. Given its pull t it is normal, with the mean 1 / (κ²·t) and the precision κ²·t².

Here κ is the `SPREAD`, so t is the prior's linear term: its precision times its mean.
"""

import math

from numpy.random import Generator

from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.model.selection.network import SPREAD

SQUARE = SPREAD**2
DEPTH = 1 / (2 * SQUARE)  # how far the log-density at zero is below its peak, given t


@inlined
def draw_pull(alpha: float, rng: Generator) -> float:
    pull = math.sqrt(rng.standard_exponential()) / (alpha * SQUARE)
    return pull if rng.random() < 0.5 else -pull


@step
def draw_pull_given(value: float, alpha: float, rng: Generator) -> float:
    """Its density is t² times a normal one. As (m + s·z)² ≤ 2·(m² + s²·z²), it is drawn by
    rejection from a mixture of a normal and a χ₃."""
    precision = SQUARE * (2 * SQUARE * alpha**2 + value**2)
    mean, sd = value / precision, 1 / math.sqrt(precision)
    while True:
        z = rng.standard_normal()
        if rng.random() * (mean**2 + sd**2) < sd**2:
            z = math.copysign(math.sqrt(z * z + 2 * rng.standard_exponential()), z)
        if 2 * rng.random() * (mean**2 + (sd * z) ** 2) < (mean + sd * z) ** 2:
            return mean + sd * z


@step
def log_slab(value: float, alpha: float) -> float:
    """With t integrated out."""
    floor = 2 * SQUARE * alpha**2
    total = floor + value**2
    rise = value**2 / (SQUARE * total)
    return math.log(floor * (1 + rise) / (2 * total * math.sqrt(total))) + rise / 2 - DEPTH
