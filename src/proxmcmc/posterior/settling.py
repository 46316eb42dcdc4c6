"""Whether the chains agree on which entries are not zero."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from proxmcmc.posterior.diagnostics import SMALLEST_ESS, enough_draws
from proxmcmc.posterior.mixing import effective_size

LARGEST_ERROR = 0.5 / SMALLEST_ESS**0.5  # that of a probability of ½ at the smallest ESS
_APART = 0.5  # chains whose probabilities differ by this much have found different sets


class Settling(NamedTuple):
    """For some entries, the Monte Carlo error of the share of draws in which each is not zero, and
    its least and greatest share in any chain."""

    entries: np.ndarray
    errors: np.ndarray
    least: np.ndarray
    greatest: np.ndarray

    @property
    def shortfall(self) -> float:
        """The factor by which the draws would have to grow."""
        return float(self.errors.max(initial=0) / LARGEST_ERROR) ** 2


def worth_checking(shares: np.ndarray) -> np.ndarray:
    """A share that is this near to 0 or 1 cannot have too large an error."""
    return np.flatnonzero(np.minimum(shares, 1 - shares) > LARGEST_ERROR / 2)


def measure(entries: np.ndarray, blocks: Iterable[np.ndarray]) -> Settling:
    """`blocks` say, some entries at a time, where they are not zero: (chain, draw, entry)."""
    found = [np.zeros((3, 0))]
    for present in blocks:
        chains, draws, count = present.shape
        if count and draws >= 8:
            series = np.moveaxis(1.0 * present[:, draws % 2 :], 2, 0)
            ess, shares = effective_size(series.reshape(count, 2 * chains, -1)), series.mean(axis=2)
            found.append(
                np.array(
                    [series.std(axis=(1, 2)) / np.sqrt(ess), shares.min(axis=1), shares.max(axis=1)]
                )
            )
    return Settling(entries, *np.hstack(found))


def problems(found: Settling, names: Sequence[str], draws: int) -> list[str]:
    if not found.shortfall > 1:
        return []
    worst, count = found.errors.argmax(), np.sum(found.errors > LARGEST_ERROR)
    name = repr(names[found.entries[worst]])
    others = f", and {count - 1} more are imprecise" if count > 1 else ""
    if found.greatest[worst] - found.least[worst] >= _APART:
        return [
            f"The chains settle on different sets: {name} is not zero in {found.least[worst]:.0%} "
            f"of one chain's draws and in {found.greatest[worst]:.0%} of another's{others}. Each "
            "set explains the data, but their probabilities cannot be trusted. Raise draws. If it "
            "persists, group or drop columns that stand in for each other, or leave out select."
        ]
    enough = enough_draws(draws, found.shortfall)
    return [
        f"The probability that {name} is not zero has a Monte Carlo error of "
        f"{found.errors[worst]:.3f}, above {LARGEST_ERROR:g}{others}. "
        f"Raise draws to about {enough}."
    ]
