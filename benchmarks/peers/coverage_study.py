"""The paper's coverage study of 1,000 data sets, timed on a subset. As a script, it is one run."""

import sys
import tempfile
import time
import warnings
from copy import copy

import cases
import numpy as np
import processes

SUBSETS = {"proxmcmc": 200, "numpyro": 6, "nutpie": 6}


def study(library):
    """A function that fits so many data sets, each with 4 × 1,000 draws and no new compilation."""
    case, rng = cases.constrained(None), np.random.default_rng(1)
    case.dense, case.reused = False, True
    if library == "proxmcmc":
        import with_proxmcmc

        import proxmcmc as px

        estimator = with_proxmcmc.estimator(case)[0].set_params(draws=case.draws)
        return lambda count: px.calibrate(estimator, cases.microbiome, count, seed=0)
    if library == "numpyro":
        import jax
        import with_numpyro

        @jax.jit
        def chain(key, root, target):
            own = copy(case)
            own.root, own.target = root, target
            return with_numpyro.chain(own, key)

        def fit(seed, root, target):
            return with_numpyro.on_threads(chain, case.chains, seed, root, target)
    else:
        import with_nutpie

        compiled = with_nutpie.compile_model(case)

        def fit(seed, root, target):
            return with_nutpie.sample(compiled.with_data(root=root, target=target), case, seed)

    def simulate():
        statistics = cases.sufficient(*cases.microbiome(rng)[:2])
        return statistics["root"], statistics["target"]

    return lambda count: [fit(seed, *simulate()) for seed in range(count)]


def main(options):
    print("\nThe coverage study, scaled up to 1,000 data sets")
    for library, count in SUBSETS.items():
        with tempfile.TemporaryDirectory() as caches:
            _, total, output = processes.run([__file__, library], caches)
        each = float(output)
        whole = total + (1000 - 2 - count) * each
        print(f"  {library:10}{each:6.3f} s for each of {count}; {whole:.0f} s in all", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run, count = study(sys.argv[1]), SUBSETS[sys.argv[1]]
    run(2)
    began = time.perf_counter()
    run(count)
    print((time.perf_counter() - began) / count)
