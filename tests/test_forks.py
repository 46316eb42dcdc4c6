"""In a fork of a process that has run JAX, what needs JAX is refused and all else works."""

import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import jax.numpy as jnp
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

import proxmcmc as px
from problems import small_regression
from proxmcmc._core import deferred
from proxmcmc._core.once import cached_property
from proxmcmc.running import blas
from proxmcmc.running.runner import Runner
from proxmcmc.sampling.chain import Chain

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only there is forking usual"),
    pytest.mark.filterwarnings("ignore:.*fork", "ignore::proxmcmc.ConvergenceWarning"),
]
X, y = small_regression()
QUICK = {"draws": 20, "warmup": 20, "chains": 2, "random_state": 0}


@pytest.fixture(scope="module", autouse=True)
def model():
    jnp.ones(3).block_until_ready()
    penalty = px.Penalty("x", px.penalties.L1(), strength=1)
    return px.Model({"x": px.Real(3)}, lambda p, y: -jnp.sum((y - p["x"]) ** 2), y[:3], [penalty])


def in_fork(work):
    """Its result, or its error."""
    context = multiprocessing.get_context("fork")
    here, there = context.Pipe()

    def answer():
        try:
            there.send(work())
        except Exception as error:
            there.send(error)

    child = context.Process(target=answer)
    child.start()
    try:
        assert here.poll(60), "it hangs"
        return here.recv()
    finally:
        child.kill()
        child.join()


USES = {
    "sample": px.sample,
    "map": px.map_estimate,
    "sapg": px.sapg,
    "NUTS": lambda model: px.PenalizedRegressor(family="poisson").fit(X, np.arange(len(X)) % 4),
    "prox": lambda model: px.penalties.L1().prox(np.ones(3), 0.1),
    "project": lambda model: px.sets.Simplex().project(np.ones(3)),
}


@pytest.mark.parametrize("use", USES)
def test_what_needs_jax_names_spawn(use, model):
    error = in_fork(lambda: USES[use](model))
    assert isinstance(error, px.InputError)
    assert "spawn" in str(error)


def test_a_forked_executor_runs_gibbs_chains_and_refuses_the_others():
    chain = object.__new__(Chain)  # refused before it is used, so nothing need be compiled
    vars(chain).update(iteration=0, parallel=True, metric=0, _carry=0, _window=0, _warmed=0)
    here = px.Lasso(**QUICK).fit(X, y)
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert np.array_equal(px.Lasso(executor=pool, **QUICK).fit(X, y).coef_, here.coef_)
        with pytest.raises(px.InputError, match="spawn"):
            Runner([chain], 1, executor=pool).run_to(1)


def test_locks_that_another_thread_held_do_not_stop_a_fit():
    expected = px.Lasso(**QUICK).fit(X, y).coef_
    held, forked = threading.Event(), threading.Event()

    class Slow:
        @cached_property
        def value(self):
            if not held.is_set():
                with blas.single_threaded_blas(), blas._lock, deferred._lock:
                    with global_compiler_lock:
                        held.set()
                        forked.wait(0.2)  # the fork waits for this one
                    forked.wait()
            return 1

    def work():
        deferred.once_loaded(lambda: None)
        with global_compiler_lock:
            assert Slow().value == 1
        return px.Lasso(**QUICK).fit(X, y).coef_

    thread = threading.Thread(target=lambda: Slow().value)
    thread.start()
    held.wait()
    try:
        assert np.array_equal(in_fork(work), expected)
    finally:
        forked.set()
        thread.join()


OWN_USE = """
import os, signal
import jax

def in_fork(use):
    if not os.fork():
        signal.alarm(30)
        import proxmcmc as px
        try:
            print(use(px), flush=True)
        except px.InputError as error:
            print("spawn" in str(error), flush=True)
        os._exit(0)
    os.wait()

if not os.fork():  # the library is there at the fork, and JAX has been imported but has not run
    import proxmcmc.penalties
    in_fork(lambda px: px.penalties.L1().prox([3.0], 1)[0])
    os._exit(0)
os.wait()
jax.numpy.ones(3).block_until_ready()
in_fork(lambda px: px.sample)  # the library, and BlackJAX, are first imported in the child
"""


def test_it_is_the_users_own_running_of_jax_that_counts_and_not_its_import():
    result = subprocess.run([sys.executable, "-c", OWN_USE], capture_output=True, text=True)
    assert result.stdout.split() == ["2.0", "True"], result.stderr
