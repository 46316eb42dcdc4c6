"""Accuracy and time beside other tools. Each is compared with us on the same data sets."""

import cases
import numpy as np
import worker

# The data sets that each peer gets for a case: fewer for the slow ones.
SETS = {"lassocv": 15, "susier": 15, "millipede": 15, "debiased": 2, "horseshoe": 2}


def scores(case, fits):
    """Coverage, prediction error and the median seconds."""
    rows = []
    for number, found in enumerate(fits):
        sample = cases.simulate(case, number)
        real, error, covered = sample.coef != 0, np.nan, np.nan
        if "ends" in found:
            covered = np.mean(
                ((found["ends"][0] <= sample.coef) & (sample.coef <= found["ends"][1]))[real]
            )
        if "coef" in found:
            error = sample.error(found["coef"], found["intercept"])
        rows.append([covered, error, found["seconds"]])
    return *np.mean(rows, axis=0)[:2], np.median(rows, axis=0)[2]


def main(names, peers, sets, pythons):
    print("case    tool        sets  coverage  error  seconds  our error / its  its time / ours")
    for case in names:
        counts = {"proxmcmc": sets or max(SETS.values())} | {x: sets or SETS[x] for x in peers}
        fits = {}
        for tool, count in counts.items():
            fits[tool] = worker.run(tool, case, [(x, x) for x in range(count)], pythons.get(tool))
            (coverage, error, seconds), ours = (
                scores(case, fits[tool]),
                scores(case, fits["proxmcmc"][:count]),
            )
            print(
                f"{case:8}{tool:12}{count:4}{coverage:10.2f}{error:7.3f}{seconds:9.2f}"
                f"{ours[1] / error:17.2f}{seconds / ours[2]:17.1f}",
                flush=True,
            )
