"""The record of a run."""

import platform
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

_TELLING = 1e-3  # the share of divergent draws that a clean second run does not excuse


@cache
def library_versions() -> dict[str, str]:
    names = ("proxmcmc", "jax", "blackjax", "numba", "numpy", "scipy")
    packages = {name: version(name) for name in names}
    return packages | {"Python": platform.python_version()}


class Restart(NamedTuple):
    """Chains that were given up after so many `draws` in all. If none `diverged`, they mixed too
    slowly."""

    draws: int
    diverged: int

    def in_words(self) -> str:
        change, cause = "more sweeps", f"{self.draws:,} draws mixed too slowly"
        if self.diverged:
            change, cause = "smaller steps", f"{self.diverged} of {self.draws:,} draws diverged"
        return f"The chains were started again with {change}, since {cause}."


@dataclass(frozen=True)
class Run:
    """How the draws were made."""

    stats: dict[str, np.ndarray]
    smoothing: dict[str, float]
    distances: dict[str, np.ndarray]
    sampler: str
    biased: bool
    seed: int
    warmup: int
    seconds: float
    partial: bool = False
    versions: dict[str, str] = field(default_factory=library_versions)
    pointwise: np.ndarray | None = None  # the terms of a user's log-likelihood, for each draw
    terms: int = 0  # how many it has, whether they were kept or not
    restarts: tuple[Restart, ...] = ()

    def doubts(self) -> list[str]:
        """Smaller steps can hide divergences without reaching the region that caused them. The odd
        one means little, and those at an envelope's wall only show that the wall is steep."""
        found = [x for x in self.restarts if x.diverged >= _TELLING * x.draws]
        if not found or self.smoothing or self.stats["diverging"].any():
            return []
        return [
            f"Before the chains were started again, {found[0].diverged} of {found[0].draws:,} "
            "draws ended in a divergence. These draws have none, but may miss the narrow region "
            "that caused them, so a tail may be too light. If a scale is learned, write the model "
            "in terms of standardised effects; or use a more informative prior. To check a tail, "
            "compare with sampler=px.samplers.NUTS(target_accept=0.999) or --target-accept 0.999."
        ]
