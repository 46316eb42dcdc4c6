import os
import subprocess
import sys

SCRIPT = """
import logging, os, pickle, warnings
import jax, numpy as np, sklearn.base
from threadpoolctl import threadpool_info

def state():
    return (
        dict(jax.config.values), pickle.dumps(np.random.get_state()), np.geterr(),
        np.get_printoptions(), logging.root.level, list(logging.root.handlers), dict(os.environ),
        jax.lax.scan, {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()},
    )

before = state()
import proxmcmc as px
rng = np.random.default_rng(0)
for lasso in (px.Lasso(), px.Lasso(smoothing=0)):
    lasso.fit(rng.normal(size=(50, 2)), rng.normal(size=50)).posterior_.to_datatree()
for old, new in zip(before, state()):
    # Libraries loaded on the way may add settings of their own, but none may change.
    assert (old.items() <= new.items()) if isinstance(old, dict) else old == new, (old, new)
"""


def test_importing_and_fitting_change_no_global_state():
    threads = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, env=threads
    )
    assert result.returncode == 0, result.stderr
