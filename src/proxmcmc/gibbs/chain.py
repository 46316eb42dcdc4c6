"""One chain of sweeps."""

import json
import time
from typing import Any

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.model.gaps import Imputer
from proxmcmc.posterior.run import Run
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace, joined

_CHUNK_SECONDS = 0.1  # of one compiled call, which nothing can interrupt


class Chunked:
    """All that a sweep needs is in its state and its generator, so no draw depends on how a run is
    cut up.

    Parameters
    ----------
    start : named tuple of arrays, with a method `copy`
    cost : float
        Nominal seconds for a sweep.
    sweeps, warming : int
        Sweeps for each draw, and for each iteration of the warm-up.
    """

    parallel = True

    def __init__(
        self, start: Any, cost: float, sweeps: int, warming: int, rng: np.random.Generator
    ) -> None:
        self._state, self._cost, self._rng = start, cost, rng
        self._sweeps, self._warming = sweeps, warming
        self.iteration = 0
        self._imputer: Imputer | None = None
        self._filled: Values = {}

    def alternate_with(self, imputer: Imputer) -> None:
        """The gaps are then drawn after each iteration. It takes `_refill` and `_linear`."""
        self._imputer, self._filled = imputer, imputer.start()
        self.parallel = imputer.placed.is_large

    def advance(self, warmup: int, draws: int, deadline: float) -> Trace | None:
        state, parts = self._state.copy(), []
        while self.iteration < warmup + draws:
            warming = self.iteration < warmup
            sweeps = self._warming if warming else self._sweeps
            left = (warmup if warming else warmup + draws) - self.iteration
            if self._imputer is None:
                count = min(left, chunk(sweeps * self._cost))
                trace = self._draw(state, count, sweeps)
            else:
                placed, count = self._imputer.placed, 1
                self._refill(placed.columns, placed.entries(self._filled["variables"]))
                trace = self._draw(state, count, sweeps)
                self._filled = self._imputer.step(self._filled, *self._linear(state), self._rng)
            self._state, self.iteration = state, self.iteration + count
            if not warming:
                parts.append(trace._replace(stats=_with_neutral_values(trace.stats, sweeps)))
            if time.perf_counter() > deadline:
                break
        return joined(parts) if parts else None

    def state(self) -> Values:
        generator = json.dumps(self._rng.bit_generator.state)
        return (
            self._state._asdict()
            | self._filled
            | {"iteration": self.iteration, "generator": generator}
        )

    def restore(self, state: Values) -> None:
        self._state = self._state._make(state[name] for name in self._state._fields)
        self._filled = {name: state[name] for name in self._filled}
        self._rng.bit_generator.state = json.loads(str(state["generator"]))
        self.iteration = int(state["iteration"])

    def _draw(self, state: Any, count: int, sweeps: int) -> Trace:
        """The state changes in place."""
        raise NotImplementedError

    def _refill(self, columns: np.ndarray, entries: np.ndarray) -> None:
        raise NotImplementedError

    def _linear(self, state: Any) -> tuple[np.ndarray, Values]:
        """What `Imputer.step` is given."""
        raise NotImplementedError


def chunk(seconds: float) -> int:
    """How many draws of that nominal length to ask a kernel for."""
    return 1 + int(_CHUNK_SECONDS / seconds)


def gibbs_run(trace: Trace, settings: Settings, began: float) -> Run:
    seconds = time.perf_counter() - began
    return Run(trace.stats, {}, {}, "Gibbs", False, settings.seed, settings.warmup, seconds)


def _with_neutral_values(stats: Values, sweeps: int) -> Values:
    """Programs read NUTS's statistics from any fit."""
    neutral = {
        "diverging": False,
        "energy": -stats["lp"],
        "n_steps": sweeps,
        "reached_max_treedepth": False,
        "step_size": 0.0,
        "tree_depth": 0,
    }
    filled = {name: np.full(stats["lp"].shape, value) for name, value in neutral.items()}
    return dict(sorted((stats | filled).items()))
