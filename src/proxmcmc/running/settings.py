"""The arguments of a run, checked."""

import copy
import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, Literal, Self

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.cores import available_cores
from proxmcmc._core.errors import InputError
from proxmcmc._core.files import checked_path
from proxmcmc._core.memory import require_memory
from proxmcmc.model.terms import Smoothing, checked_smoothing
from proxmcmc.running.checkpoint import Checkpoint
from proxmcmc.running.progress import tell_if_watched

_FIRST_DRAWS = 1000
_MOST_BYTES = 8e8  # of those first draws, if they can be thinned
_COPIES = 5  # of the draws, while they are stacked, rescaled and summarised


class Settings:
    """See `proxmcmc.sample` for their meaning. `tell` takes notes on a wait."""

    def __init__(
        self,
        *,
        draws: int | Literal["auto"] = "auto",
        warmup: int = 500,
        chains: int = 4,
        seed: int | None = None,
        smoothing: Smoothing = "auto",
        sampler: Any = None,
        reparameterize: bool = True,
        init: dict[str, Any] | None = None,
        progress: bool = True,
        executor: Any = None,
        checkpoint: Any = None,
        tell: Callable[[str], None] | None = None,
    ) -> None:
        self.draws = draws if draws == "auto" else checks.whole_number("draws", draws, 1)
        self.warmup = checks.whole_number("warmup", warmup, 0)
        self.chains = checks.whole_number("chains", chains, 1)
        self.smoothing = checked_smoothing(smoothing)
        self.sampler = sampler  # only the engine that takes one can check it
        self.reparameterize = checks.flag("reparameterize", reparameterize)
        self.init = init
        self.progress = checks.flag("progress", progress)
        self.tell = tell or (tell_if_watched if self.progress else lambda note: None)
        self.thinning = 1
        self.executor = checked_executor(executor)
        self.checkpoint = None
        if checkpoint is not None:
            self.checkpoint = Checkpoint(checked_path("checkpoint", checkpoint))
            seed = self.checkpoint.seed if seed is None else seed
        self.seed = checked_seed(seed)

    @property
    def as_in_the_paper(self) -> bool:
        return self.sampler is not None or self.smoothing != "auto"

    @property
    def first_draws(self) -> int:
        return _FIRST_DRAWS // self.thinning if self.draws == "auto" else int(self.draws)

    def thinned_to_fit(self, numbers_per_draw: int) -> Self:
        """These settings, with `draws="auto"` keeping only one draw in so many if all would be too
        large. It takes an engine that can thin."""
        fitted = copy.copy(self)
        if self.draws == "auto":
            size = 8 * _FIRST_DRAWS * self.chains * numbers_per_draw
            fitted.thinning = min(math.ceil(size / _MOST_BYTES), 4)
        return fitted

    def require_room(self, numbers_per_draw: int) -> None:
        kept = max(
            self.chains * self.first_draws, min(self.chains, available_cores()) * self.warmup
        )
        require_memory(
            8.0 * _COPIES * kept * (numbers_per_draw + 10),
            f"{self.chains:,} chains of {self.warmup:,} + {self.first_draws:,} draws of "
            f"{numbers_per_draw:,} numbers",
            "Take fewer draws or chains, or fit fewer unknowns.",
        )

    def begin(self, problem: Any, numbers_per_draw: int) -> None:
        """Refuse a run that cannot fit in memory, or whose checkpoint is another run's. `problem`
        is a tree of all else that decides the draws."""
        self.require_room(numbers_per_draw)
        if self.checkpoint is not None:
            own = (self.warmup, self.chains, self.thinning, self.sampler, self.init)
            self.checkpoint.claim_seed(self.seed)
            self.checkpoint.claim("other settings", (*own, self.smoothing, self.reparameterize))
            self.checkpoint.claim("other data or another model", problem)

    def confirm(self, outcome: Any, attempt: int = 0) -> None:
        """Refuse a checkpoint if the pilot runs, which are redone, came out differently."""
        if self.checkpoint is not None:
            pilot = f"results of pilot {attempt + 1}" if attempt else "pilot results"
            self.checkpoint.claim(f"other {pilot}, perhaps on another kind of machine", outcome)


def checked_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}."
        )
    return executor


def checked_seed(seed: int | None) -> int:
    """The given seed, or a fresh one that the result can report."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    return checks.whole_number("seed", seed, 0)
