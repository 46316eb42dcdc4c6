"""The record of a run."""

import platform
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version

import numpy as np


@cache
def library_versions() -> dict[str, str]:
    names = ("proxmcmc", "jax", "blackjax", "numba", "numpy", "scipy")
    packages = {name: version(name) for name in names}
    return packages | {"Python": platform.python_version()}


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
