"""A chain whose table has gaps, which are drawn after each of its iterations."""

import math
import time
from typing import Any

import jax
import numpy as np

from proxmcmc._core.tracing import Values
from proxmcmc.model.gaps import Imputer
from proxmcmc.running.trace import Trace
from proxmcmc.sampling.chain import Chain
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.kernels.base import Sampler, State


class ImputingChain(Chain):
    def __init__(self, imputer: Imputer, density: Density, *others: Any) -> None:
        super().__init__(density, *others)
        self.parallel = imputer.placed.is_large
        self._imputer, self._filled, self._first = imputer, imputer.start(), density

    def state(self) -> Values:
        return super().state() | self._filled

    def restore(self, state: Values) -> None:
        super().restore(state)
        self._filled = {name: state[name] for name in self._filled}

    def _run(
        self, sampler: Sampler, count: int, adapt: bool, deadline: float = math.inf
    ) -> tuple[Trace, State]:
        placed, chunks = self._imputer.placed, list[Any]()
        first: Any = self._first.target.likelihood
        while len(chunks) < count and not (chunks and time.perf_counter() > deadline):
            likelihood = first.refilled(placed.columns, placed.entries(self._filled["variables"]))
            self._density = self._first.with_likelihood(likelihood)
            value, gradient = self._density(self.position())
            here = self._carry.state.position, np.float64(value), self.metric.pull_back(gradient)
            self._carry = self._carry._replace(state=State(*here))
            chunks.append(super()._run(sampler, 1, adapt))
            values = {name: rows[0] for name, rows in chunks[-1][0].values.items()}
            rng = np.random.default_rng([*self._seed.tolist(), self.iteration])
            self._filled = self._imputer.step(self._filled, first.slopes(values), values, rng)
        return jax.tree.map(lambda *parts: np.concatenate(parts), *chunks)
