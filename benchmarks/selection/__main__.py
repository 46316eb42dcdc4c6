"""Which effects are real: the prior with exact zeros on known truths, and beside its peers.

`peers` and `precision` are timed, so run them on an otherwise idle machine.
"""

import argparse

import accuracy
import beside_peers
import cases
import from_the_prior
import precision


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "study", choices=["accuracy", "warnings", "calibration", "peers", "precision"]
    )
    parser.add_argument("--cases", nargs="+", choices=cases.CASES)
    parser.add_argument("--sets", type=int, help="data sets for each case")
    parser.add_argument("--only", nargs="+", choices=beside_peers.SETS, help="these peers")
    parser.add_argument(
        "--python",
        nargs=2,
        action="append",
        default=[],
        metavar=("PEER", "PATH"),
        help="the interpreter of a peer that has an environment of its own",
    )
    options = parser.parse_args()
    pythons, sparse = dict(options.python), options.cases or ["five", "wide", "twenty"]
    if options.study == "accuracy":
        accuracy.main(options.cases or list(cases.CASES), options.sets or 200)
    elif options.study == "warnings":
        accuracy.plain(options.cases or ["five", "wide", "dense", "null"], options.sets or 100)
    elif options.study == "calibration":
        from_the_prior.main(options.sets or 300)
    elif options.study == "peers":
        beside_peers.main(sparse, options.only or list(beside_peers.SETS), options.sets, pythons)
    else:
        precision.main(sparse, options.sets or 4, pythons)


if __name__ == "__main__":
    main()
