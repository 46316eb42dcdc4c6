"""The caches of compiled code stay bounded, and mend themselves."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from proxmcmc.cli import cache
from proxmcmc.gibbs import compiling, kept

DAMAGE = [lambda x: b"", lambda x: x[: len(x) // 2], lambda x: b"garbage" * 9]
SOURCE = """
def count(calls):
    calls[0] += 1
    if calls[0] > 1:
        raise OSError("its own")
    return 7

def double(x):
    return 2 * x
"""


@pytest.fixture
def fresh(tmp_path):
    """Gives a function as a new process would find it."""
    (tmp_path / "own.py").write_text(SOURCE)
    return lambda name: runpy.run_path(str(tmp_path / "own.py"), run_name=__name__)[name]


def compiles(action):
    said = []
    with compiling.announced(said.append):
        action()
    return bool(said)


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    """Numba imports a kept function's module by name."""
    monkeypatch.setitem(sys.modules, __name__, sys.modules.get(__name__, sys))


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_numbas_damaged_files_are_replaced(fresh, ending):
    def use():
        assert compiling.kernel(fresh("count"))(np.zeros(1)) == 7
        signature = numba.float64(numba.float64)
        assert compiling.callback(fresh("double"), signature).ctypes(2) == 4

    use()
    for damage in DAMAGE:
        files = list(Path(kept.folder_of(fresh("count"))).glob(f"own.*.{ending}"))
        assert len(files) == 2
        for file in files:
            file.write_bytes(damage(file.read_bytes()))
        assert compiles(use)
        assert not compiles(use)


def test_a_kernel_that_fails_is_not_run_again(fresh):
    calls = np.ones(1)
    with pytest.raises(OSError, match="its own"):
        compiling.kernel(fresh("count"))(calls)
    assert calls == 2


def test_numbas_files_for_other_sources_are_removed(fresh):
    folder = Path(kept.folder_of(fresh("count")))
    stale = ["own.count_0123abcd-2.py311.nbi", "gone.f_0123abcd-9.py313.1.nbc"]
    stale += ["own.double-99.py311.nbi"]
    others = {"own.cpython-311.pyc", f"other.f_{compiling._sources()}-2.py313.nbi"}
    for name in (*stale, *others):
        (folder / name).touch()
    compiling.kernel(fresh("count"))
    compiling.callback(fresh("double"), numba.float64(numba.float64))
    assert {x.name for x in folder.iterdir() if "double-8" not in x.name} == others


def test_jaxs_least_recently_used_entries_go_first(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 250)
    for name, used, made in [("a-cache", 9, 1), ("b-cache", 2, 2), ("c-cache", 3, 3), ("x", 1, 1)]:
        (tmp_path / name).write_bytes(bytes(100))
        os.utime(tmp_path / name, (used, made))
    cache.trim(tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == {"a-cache", "c-cache", "x"}


JAX = """
import pathlib, sys, warnings, zlib
import jax, numpy as np
from proxmcmc.cli.command import handled

events = []
jax.monitoring.register_event_listener(lambda event, **details: events.append(event))

def hits():
    jax.clear_caches()
    events.clear()
    with handled() as messages:
        for size in (2, 3):
            assert float(jax.jit(lambda x: x.sum())(np.ones(size))) == size
        warnings.warn("of the fit")
    assert messages == ["of the fit"], messages
    return sum(event.endswith("cache_hits") for event in events)

assert hits() == 0
entry = min(pathlib.Path(sys.argv[1]).glob("*-cache"))
for damaged in (b"", entry.read_bytes()[:50], b"garbage"):
    entry.write_bytes(damaged)
    assert (hits(), hits()) == (1, 2)
entry.write_bytes(zlib.compress(b"garbage"))
assert hits() < 2
"""


def test_jaxs_damaged_entries_are_replaced_without_a_word(tmp_path):
    settings = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    command = [sys.executable, "-c", JAX, tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | settings)
    assert result.returncode == 0, result.stderr
