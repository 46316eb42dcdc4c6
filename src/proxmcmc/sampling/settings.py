"""The arguments of a run, checked."""

from typing import Any, Literal

import numpy as np

from proxmcmc._core import checks
from proxmcmc.model.terms import Smoothing, checked_smoothing
from proxmcmc.sampling.kernels.base import Sampler
from proxmcmc.sampling.kernels.nuts import NUTS


class Settings:
    """See `proxmcmc.sample` for their meaning."""

    def __init__(
        self,
        draws: int | Literal["auto"],
        warmup: int,
        chains: int,
        seed: int | None,
        smoothing: Smoothing,
        sampler: Sampler | None,
        reparameterize: bool = True,
        init: dict[str, Any] | None = None,
        progress: bool = True,
    ) -> None:
        self.draws = draws if draws == "auto" else checks.whole_number("draws", draws, 1)
        self.warmup = checks.whole_number("warmup", warmup, 0)
        self.chains = checks.whole_number("chains", chains, 1)
        self.seed = checked_seed(seed)
        self.smoothing = checked_smoothing(smoothing)
        self.default_sampler = sampler is None
        self.sampler = NUTS() if sampler is None else sampler
        checks.instance("sampler", self.sampler, Sampler, "px.samplers.NUTS()")
        self.reparameterize = checks.flag("reparameterize", reparameterize)
        self.init = init
        self.progress = checks.flag("progress", progress)


def checked_seed(seed: int | None) -> int:
    """The given seed, or a fresh one that the result can report."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    return checks.whole_number("seed", seed, 0)
