"""Survival, several classes, gaps and sparse matrices. Run `commands` on an idle machine.

python benchmarks/studies {calibration,gaps,checks,published,nki70,khan,commands,sparse} --data DIR
"""

import argparse
import warnings
from pathlib import Path

import prediction
import simulations
import whole_fits

STUDIES = {
    "calibration": lambda given: simulations.calibration(given.sets),
    "gaps": lambda given: simulations.gaps(given.sets),
    "checks": lambda given: simulations.checks(given.sets),
    "published": lambda given: whole_fits.published(given.data),
    "nki70": lambda given: print(prediction.nki70(given.data, given.repeats)),
    "khan": lambda given: print(prediction.khan(given.data, given.repeats)),
    "commands": lambda given: whole_fits.commands(given.data, given.only),
    "sparse": lambda given: whole_fits.large_sparse(),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="*", choices=whole_fits.COMMANDS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    STUDIES[options.study](options)
