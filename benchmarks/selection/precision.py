"""How soon our inclusion probabilities are as precise as those of millipede's default run.

The error of a run is the root of the variance between seeds, summed over the columns. We take the
shortest of a ladder of runs whose error is no greater. The tools' priors differ, and a posterior
with more doubt has more error, so the relative error divides by the root of Σ p·(1 − p).
"""

import numpy as np
import worker

SEEDS = 6
LADDER = [{"chains": 2, "warmup": 100, "draws": 500 * 2**step} for step in range(9)]


def measure(tool, case, number, python=None, **options):
    """The seconds, the error and the relative error."""
    fits = worker.run(tool, case, [(number, seed) for seed in range(SEEDS)], python, **options)
    found = np.array([fit["probability"] for fit in fits])
    variance, mean = found.var(axis=0, ddof=1).sum(), found.mean(axis=0)
    seconds = np.median([fit["seconds"] for fit in fits])
    return seconds, np.sqrt(variance), np.sqrt(variance / (mean @ (1 - mean)))


def main(names, sets, pythons):
    print("case    set  millipede: seconds, error, relative   times sooner: error, relative")
    for case in names:
        ratios = []
        for number in range(sets):
            seconds, *errors = measure("millipede", case, number, pythons.get("millipede"))
            sooner = np.zeros(2)
            for options in LADDER:
                ours, *reached = measure("proxmcmc", case, number, **options)
                sooner[(sooner == 0) & (np.array(reached) <= errors)] = seconds / ours
                if sooner.all() or ours > seconds / 6:
                    break
            ratios.append(sooner)
            print(
                f"{case:8}{number:3}{seconds:20.1f}{errors[0]:9.5f}{errors[1]:8.4f}{sooner[0]:22.1f}{sooner[1]:10.1f}",
                flush=True,
            )
        print(
            f"{case:8} median",
            np.median(ratios, axis=0).round(1),
            "(0: less than 6)",
        )
