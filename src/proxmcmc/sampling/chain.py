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
from proxmcmc.sampling.metric import Metric, fit_to_draws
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
        self._chunk = 4
        self._restart(
            metric._replace(centre=scatter(density, metric, rng)),
            sampler._first_step_size(density.size),
        )

    def warm_up(self, iterations: int) -> None:
        """Tune the step throughout, and refit the metric after each window but the last."""
        *windows, last = _windows(iterations)
        for length in windows:
            _, states = self._run(length, adapt=True)
            metric = fit_to_draws(self.metric, states.position, states.logdensity_grad)
            self._restart(
                metric._replace(centre=self.metric.position(states.position[-1])),
                np.exp(np.asarray(self._carry.tuning.log_step_size_avg)),
            )
        if last:
            self._run(last, adapt=True)

    def draw(self, count: int) -> Trace:
        return self._run(count, adapt=False)[0]

    def _restart(self, metric: Metric, step_size: float) -> None:
        self.metric = metric
        value, gradient = self._density(metric.centre)
        log_step, zero = np.log(np.float64(step_size)), np.float64(0)
        self._carry = _Carry(
            State(np.zeros(len(gradient)), np.float64(value), metric.pull_back(gradient)),
            DualAveragingAdaptationState(log_step, log_step, np.int64(1), zero, log_step),
        )

    def _run(self, count: int, adapt: bool) -> tuple[Trace, State]:
        chunks: list[Any] = []
        metric = jax.device_put(self.metric)
        while count:
            if self.stop.is_set():
                raise CancelledError
            length = min(count, self._chunk, _capacity(self._density.size))
            began = time.perf_counter()
            self._carry, output = _advance(
                self._density.on_device,
                self._sampler,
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


def _windows(iterations: int) -> list[int]:
    """Windows that double in length, then three tenths of the warm-up for the step alone."""
    windows: list[int] = []
    left, length = int(0.7 * iterations), 15
    while left >= length:
        windows.append(length if left >= 3 * length else left)
        left, length = left - windows[-1], 2 * length
    return [*windows, iterations - sum(windows)]
