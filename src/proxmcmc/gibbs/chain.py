"""One chain of sweeps."""

import json
import time

import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.compiling import writable
from proxmcmc.gibbs.pilot import Plan
from proxmcmc.gibbs.sweeps import ACCEPTED, HEIGHT, State, Sweeper
from proxmcmc.running.trace import Trace, joined

_CHUNK_SECONDS = 0.1  # of one compiled call, which nothing can interrupt


class Chain:
    """All that a sweep needs is in its state and its generator, so no draw depends on how a run is
    cut up."""

    parallel = True

    def __init__(
        self, sweeper: Sweeper, plan: Plan, start: State, rng: np.random.Generator
    ) -> None:
        self._sweeper, self._tuning = sweeper, plan.tuning
        self._sweeps, self._warming = plan.sweeps, plan.warming
        self._state, self._rng = start, rng
        self.iteration = 0

    def advance(self, warmup: int, draws: int, deadline: float) -> Trace | None:
        state, tuning, parts = self._state.copy(), writable(self._tuning), []
        while self.iteration < warmup + draws:
            warming = self.iteration < warmup
            sweeps = self._warming if warming else self._sweeps
            left = (warmup if warming else warmup + draws) - self.iteration
            count = min(left, 1 + int(_CHUNK_SECONDS / (sweeps * self._sweeper.cost)))
            head, theta = self._sweeper.draw(tuning, state, count, sweeps, self._rng)
            self._state, self.iteration = state, self.iteration + count
            if not warming:
                stats = {"acceptance_rate": head[:, ACCEPTED], "lp": head[:, HEIGHT]}
                parts.append(Trace({"head": head, "theta": theta}, {}, stats))
            if time.perf_counter() > deadline:
                break
        return joined(parts) if parts else None

    def state(self) -> Values:
        generator = json.dumps(self._rng.bit_generator.state)
        return self._state._asdict() | {"iteration": self.iteration, "generator": generator}

    def restore(self, state: Values) -> None:
        self._state, self.iteration = State(state["head"], state["theta"]), int(state["iteration"])
        self._rng.bit_generator.state = json.loads(str(state["generator"]))
