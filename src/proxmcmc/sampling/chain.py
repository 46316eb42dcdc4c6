"""One chain: its warm-up and its draws, in chunks of a single compiled program."""

import math
import time
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from blackjax.adaptation.step_size import DualAveragingAdaptationState, dual_averaging_adaptation

from proxmcmc._core.forks import require_live_jax
from proxmcmc._core.fusion import jit_small
from proxmcmc._core.tracing import Array, Values
from proxmcmc.running.trace import Trace
from proxmcmc.sampling.coordinates.target import Target
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.kernels.base import Sampler, State
from proxmcmc.sampling.kernels.nuts import NUTS
from proxmcmc.sampling.kernels.reflection import LONGEST_STEP, Mirrors
from proxmcmc.sampling.metric import Metric, fit_to_draws, largest_curvature, unit_metric
from proxmcmc.sampling.packing import Packed
from proxmcmc.sampling.start import scatter

_CHUNK_SECONDS = 0.25  # of one compiled call, which nothing can interrupt


class _Carry(NamedTuple):
    state: State
    tuning: DualAveragingAdaptationState


def _capacity(size: int) -> int:
    return int(np.clip(2**18 // size, 8, 512))


@jit_small
def _advance(
    packed: Packed[Target],
    sampler: Sampler,
    metric: Metric,
    mirrors: Mirrors | None,
    carry: _Carry,
    seed: Array,
    first: Array,
    count: Array,
    adapt: Array,
) -> tuple[_Carry, tuple[Trace, State]]:
    """Run `count` iterations; the rest of the returned arrays is padding.

    The count is not a shape, so one program serves warm-up and sampling of any length. The random
    numbers depend on the iteration alone, so the draws do not depend on how a run is cut up.
    """
    target = packed.unpack()
    key = jax.random.wrap_key_data(seed, impl="threefry2x32")
    _, tune, _ = dual_averaging_adaptation(sampler.target_accept)

    @jax.jit  # traced once, though it is called for its shapes and then in the loop
    def iterate(index: Array, carry: _Carry) -> tuple[_Carry, tuple[Trace, State]]:
        tuning = carry.tuning
        step_size = jnp.exp(jnp.where(adapt, tuning.log_step_size, tuning.log_step_size_avg))
        if mirrors is not None and sampler.step_size is None:
            step_size = jnp.minimum(step_size, LONGEST_STEP)
        felt = target.rounded(step_size) if sampler._leapfrog else target
        state, stats = sampler._step(
            jax.random.fold_in(key, first + index),
            carry.state,
            lambda z: felt.log_density(metric.position(z)),
            step_size,
            mirrors,
        )
        tuned = tune(tuning, stats["acceptance_rate"])
        tuning = jax.tree.map(lambda new, old: jnp.where(adapt, new, old), tuned, tuning)
        stats = stats | {"lp": state.logdensity, "step_size": step_size}
        trace = Trace(*target.record(metric.position(state.position)), stats)
        return _Carry(state, tuning), (trace, state)

    def store(index: Array, loop: tuple[_Carry, Any]) -> tuple[_Carry, Any]:
        carry, output = iterate(index, loop[0])
        return carry, jax.tree.map(lambda rows, row: rows.at[index].set(row), loop[1], output)

    empty = jax.tree.map(
        lambda row: jnp.zeros((_capacity(target.size), *row.shape), row.dtype),
        jax.eval_shape(iterate, count, carry)[1],
    )
    return jax.lax.fori_loop(jnp.zeros_like(count), count, store, (carry, empty))


class Chain:
    """A Markov chain. Needs float64 to be enabled in the thread that uses it. Between calls its
    state is all in NumPy, so it can be pickled."""

    metric: Metric
    _carry: _Carry
    _mirrors: Mirrors | None

    def __init__(
        self,
        density: Density,
        sampler: Sampler,
        metric: Metric,
        seed: np.random.SeedSequence,
    ) -> None:
        self._density = density
        self._sampler = sampler
        rng = np.random.default_rng(seed)
        self._seed = rng.integers(2**32, size=2, dtype=np.uint32)
        self.iteration = 0
        self.parallel = True
        self._chunk = 4
        self._warmed = 0  # iterations into the current warm-up
        self._window = np.zeros(
            (0, 2, density.size)
        )  # positions and gradients since the last refit
        start = scatter(density, metric, rng)
        if sampler.step_size is None:
            first = tuner_for(sampler)._first_step_size(density.size)
            self._restart(metric._replace(centre=start), first)
        else:
            self._restart(unit_metric(start, dense=False), sampler.step_size)

    def advance(self, warmup: int, draws: int, deadline: float) -> Trace | None:
        require_live_jax()
        with jax.enable_x64(True):  # each thread and worker has its own setting
            if self.iteration < warmup:
                self.warm_up(warmup, deadline)
                if self.iteration < warmup or time.perf_counter() > deadline:
                    return None
            return self._run(self._sampler, warmup + draws - self.iteration, False, deadline)[0]

    def warm_up(self, iterations: int, deadline: float = math.inf) -> None:
        """Tune the step throughout, and refit the metric after each window but the last. After a
        deadline, the next call goes on from where this one stopped."""
        tuned = self._sampler.step_size is None
        kernel = tuner_for(self._sampler) if tuned else self._sampler
        for end in np.cumsum(_windows(iterations) if tuned else [iterations]).tolist():
            if self._warmed >= end:
                continue
            _, states = self._run(kernel, end - self._warmed, tuned, deadline)
            self._warmed += len(states.position)
            if tuned:
                seen = np.stack([states.position, states.logdensity_grad], axis=1)
                self._window = np.concatenate([self._window, seen])
            if self._warmed < end:
                return
            if tuned:
                self._end_window(last=end == iterations)
        self._warmed = 0

    def draw(self, count: int) -> Trace:
        return self._run(self._sampler, count, adapt=False)[0]

    def state(self) -> Values:
        """All that changes as the chain runs."""
        arrays = jax.tree.leaves((self.metric, self._carry, self._window, self._warmed))
        return {"iteration": self.iteration} | {str(at): array for at, array in enumerate(arrays)}

    def restore(self, state: Values) -> None:
        leaves, structure = jax.tree.flatten((self.metric, self._carry, self._window, self._warmed))
        arrays = [state[str(at)] for at in range(len(leaves))]
        self.metric, self._carry, self._window, warmed = jax.tree.unflatten(structure, arrays)
        self.iteration, self._warmed = int(state["iteration"]), int(warmed)
        self._place_mirrors()

    def _end_window(self, last: bool) -> None:
        positions, gradients = self._window.transpose(1, 0, 2)
        self._window = self._window[:0].copy()
        if not last:
            bends = (
                None
                if self._mirrors is None
                else self._mirrors.walls.bends(positions.mean(axis=0))[1]
            )
            metric = fit_to_draws(self.metric, positions, gradients, bends)
            self._restart(metric._replace(centre=self.position()), self._step_size())
        elif self._sampler._biased:
            # The steepest points are the ones on an envelope's wall.
            steepest = np.argsort(np.linalg.norm(gradients, axis=1))[-16:]
            curvature = largest_curvature(self._density, self.metric, positions[steepest])
            step_size = self._sampler._stable_step_size(curvature)
            self._restart(self.metric._replace(centre=self.position()), step_size)

    def move_to(self, position: np.ndarray) -> None:
        self._restart(self.metric._replace(centre=position), self._step_size())

    def retarget(self, density: Density) -> None:
        """Continue from the same point under another density in the same coordinates."""
        self._density = density
        self.move_to(self.position())

    def position(self) -> np.ndarray:
        return self.metric.position(self._carry.state.position)

    def _step_size(self) -> float:
        step = float(np.exp(min(self._carry.tuning.log_step_size_avg, 700)))
        return step if self._mirrors is None else min(step, LONGEST_STEP)

    def _place_mirrors(self) -> None:
        walls = self._density.walls
        self._mirrors = walls and Mirrors.of(walls.through(*self.metric))

    def _restart(self, metric: Metric, step_size: float) -> None:
        self.metric = metric
        self._place_mirrors()
        value, gradient = self._density(metric.centre)
        log_step, zero = np.log(np.float64(step_size)), np.float64(0)
        self._carry = _Carry(
            State(np.zeros(len(gradient)), np.float64(value), metric.pull_back(gradient)),
            DualAveragingAdaptationState(log_step, log_step, np.int64(1), zero, log_step),
        )

    def _run(
        self, sampler: Sampler, count: int, adapt: bool, deadline: float = math.inf
    ) -> tuple[Trace, State]:
        chunks: list[Any] = []
        while count and not (chunks and time.perf_counter() > deadline):
            length = min(count, self._chunk, _capacity(self._density.size))
            began = time.perf_counter()
            carry, output = _advance(
                self._density.on_device,
                sampler,
                self.metric,
                self._mirrors,
                self._carry,
                self._seed,
                np.int64(self.iteration),
                np.int64(length),
                adapt,
            )
            self._carry = jax.tree.map(np.array, carry)
            chunks.append(jax.tree.map(lambda rows, n=length: np.asarray(rows)[:n].copy(), output))
            self._chunk = 1 + int(length * _CHUNK_SECONDS / (time.perf_counter() - began))
            self.iteration += length
            count -= length
        return jax.tree.map(lambda *parts: np.concatenate(parts), *chunks)


def tuner_for(sampler: Sampler) -> Sampler:
    """The kernel that explores a posterior for `sampler`: itself, if it can tune its own step."""
    return sampler if sampler.step_size is None and not sampler._biased else NUTS()


def _windows(iterations: int) -> list[int]:
    """Windows that double in length, then three tenths of the warm-up for the step alone."""
    windows: list[int] = []
    left, length = int(0.7 * iterations), 15
    while left >= length:
        windows.append(length if left >= 3 * length else left)
        left, length = left - windows[-1], 2 * length
    return [*windows, iterations - sum(windows)]
