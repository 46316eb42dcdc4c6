"""One chain: its warm-up and its draws, in chunks of a single compiled program."""

import threading
import time
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from blackjax.adaptation.step_size import DualAveragingAdaptationState, dual_averaging_adaptation

from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.target import Target
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.kernels.base import Sampler, State
from proxmcmc.sampling.kernels.nuts import NUTS
from proxmcmc.sampling.metric import Metric, fit_to_draws, largest_curvature, unit_metric
from proxmcmc.sampling.start import scatter

_CHUNK_SECONDS = 0.25  # how soon the progress bar moves and an interrupt is noticed


class Trace(NamedTuple):
    """Consecutive iterations, along the first axis of every array."""

    values: Values
    distances: Values
    stats: Values


class _Carry(NamedTuple):
    state: State
    tuning: DualAveragingAdaptationState


def _capacity(size: int) -> int:
    return int(np.clip(2**18 // size, 8, 512))


@jax.jit
def _advance(
    target: Target,
    sampler: Sampler,
    metric: Metric,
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
    key = jax.random.wrap_key_data(seed, impl="threefry2x32")
    _, tune, _ = dual_averaging_adaptation(sampler.target_accept)

    @jax.jit  # traced once, though it is called for its shapes and then in the loop
    def iterate(index: Array, carry: _Carry) -> tuple[_Carry, tuple[Trace, State]]:
        tuning = carry.tuning
        step_size = jnp.exp(jnp.where(adapt, tuning.log_step_size, tuning.log_step_size_avg))
        felt = target.rounded(step_size) if sampler._leapfrog else target
        state, stats = sampler._step(
            jax.random.fold_in(key, first + index),
            carry.state,
            lambda z: felt.log_density(metric.position(z)),
            step_size,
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
    """A Markov chain. Needs float64 to be enabled in the thread that uses it.

    Another thread may read `iteration`, and set `stop` to cancel the run after the current chunk.
    """

    def __init__(
        self,
        density: Density,
        sampler: Sampler,
        metric: Metric,
        seed: np.random.SeedSequence,
    ) -> None:
        self._density = density
        self._sampler = sampler
        self.stop = threading.Event()
        rng = np.random.default_rng(seed)
        self._seed = rng.integers(2**32, size=2, dtype=np.uint32)
        self.iteration = 0
        self.parallel = True
        self._chunk = 4
        start = scatter(density, metric, rng)
        if sampler.step_size is None:
            first = tuner_for(sampler)._first_step_size(density.size)
            self._restart(metric._replace(centre=start), first)
        else:
            self._restart(unit_metric(start, dense=False), sampler.step_size)

    def warm_up(self, iterations: int) -> None:
        """Tune the step throughout, and refit the metric after each window but the last."""
        if not iterations:
            return
        if self._sampler.step_size is not None:
            self.draw(iterations)
            return
        tuner = tuner_for(self._sampler)
        *windows, last = _windows(iterations)
        for length in windows:
            _, states = self._run(tuner, length, adapt=True)
            metric = fit_to_draws(self.metric, states.position, states.logdensity_grad)
            self._restart(metric._replace(centre=self.position()), self._step_size())
        _, states = self._run(tuner, last, adapt=True)
        if self._sampler._biased:
            # The steepest points are the ones on an envelope's wall.
            steepest = np.argsort(np.linalg.norm(states.logdensity_grad, axis=1))[-16:]
            curvature = largest_curvature(self._density, self.metric, states.position[steepest])
            step_size = self._sampler._stable_step_size(curvature)
            self._restart(self.metric._replace(centre=self.position()), step_size)

    def draw(self, count: int) -> Trace:
        return self._run(self._sampler, count, adapt=False)[0]

    def move_to(self, position: np.ndarray) -> None:
        self._restart(self.metric._replace(centre=position), self._step_size())

    def retarget(self, density: Density) -> None:
        """Continue from the same point under another density in the same coordinates."""
        self._density = density
        self.move_to(self.position())

    def position(self) -> np.ndarray:
        return self.metric.position(np.asarray(self._carry.state.position))

    def _step_size(self) -> float:
        return float(np.exp(np.asarray(self._carry.tuning.log_step_size_avg)))

    def _restart(self, metric: Metric, step_size: float) -> None:
        self.metric = metric
        value, gradient = self._density(metric.centre)
        log_step, zero = np.log(np.float64(step_size)), np.float64(0)
        self._carry = _Carry(
            State(np.zeros(len(gradient)), np.float64(value), metric.pull_back(gradient)),
            DualAveragingAdaptationState(log_step, log_step, np.int64(1), zero, log_step),
        )

    def _run(self, sampler: Sampler, count: int, adapt: bool) -> tuple[Trace, State]:
        chunks: list[Any] = []
        metric = jax.device_put(self.metric)
        while count:
            if self.stop.is_set():
                raise CancelledError
            length = min(count, self._chunk, _capacity(self._density.size))
            began = time.perf_counter()
            self._carry, output = _advance(
                self._density.on_device,
                sampler,
                metric,
                self._carry,
                self._seed,
                np.int64(self.iteration),
                np.int64(length),
                adapt,
            )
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
