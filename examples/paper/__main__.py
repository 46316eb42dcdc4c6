"""Rerun every experiment of Zhou, Heng, Chi and Zhou (2024), with the paper's priors and λ."""

import argparse
import time
from pathlib import Path

import butterfly
import completion
import constrained
import diabetes
import graphical
import group
import illustrations
import matplotlib
from study import Study

EXPERIMENTS = {
    module.__name__: module
    for module in (illustrations, diabetes, constrained, graphical, completion, butterfly, group)
}


def main():
    parser = argparse.ArgumentParser(prog="python examples/paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer data sets and draws")
    parser.add_argument("--data", type=Path, help="folder with cytometry.csv and butterfly.csv")
    parser.add_argument("--out", type=Path, default=Path("build/paper"), help="folder for figures")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    options = parser.parse_args()
    if options.data is not None and not options.data.is_dir():
        parser.error(f"--data: {options.data} is not a folder")
    options.out.mkdir(parents=True, exist_ok=True)
    matplotlib.use("agg")
    study = Study(options.quick, options.data, options.out)
    for name in options.only:
        print(f"\n{EXPERIMENTS[name].__doc__}\n  {'':58}{'ours':>18}{'paper':>18}", flush=True)
        began = time.perf_counter()
        with study.counting_warnings():
            EXPERIMENTS[name].run(study)
        print(f"  ({time.perf_counter() - began:.0f} s)", flush=True)
    print(f"\nThe figures are in {options.out}.")


if __name__ == "__main__":
    main()
