"""Who is still at risk at each event, for Cox's partial likelihood."""

from typing import NamedTuple, Self

import numpy as np

TIME, EVENT, STRATUM, WEIGHT = range(4)  # the columns of a response
_MOST_TERMS = 50  # for each tied row; beyond this a term stands for several, at their midpoint


class RiskSets(NamedTuple):
    """The rows go by stratum, from the latest time back, and at one time the events come last. So
    the sum R over a risk set is a running sum of weight·exp(η).

    Under Efron's rule, d tied events have the denominators R − (l / d)·D for l = 0 … d − 1, where D
    is their own sum. Each is a term that blends the running sums at its `ends` and just before the
    ties, by its `fractions`. A weight of 2 counts as two ties.

    Attributes
    ----------
    order, weights, events, firsts : ndarray
        For each place: its row, that row's weight and event, and whether it begins a stratum.
    ends, befores, fractions, counts, multiples : ndarray
        For each term. One whose ties begin a stratum has no fraction, and is a multiple of R.
    """

    order: np.ndarray
    weights: np.ndarray
    events: np.ndarray
    firsts: np.ndarray
    ends: np.ndarray
    befores: np.ndarray
    fractions: np.ndarray
    counts: np.ndarray
    multiples: np.ndarray

    @classmethod
    def of(cls, y: np.ndarray) -> Self:
        order = np.lexsort((y[:, EVENT], -y[:, TIME], y[:, STRATUM]))
        y = y[order]
        firsts = np.r_[True, np.diff(y[:, STRATUM]) != 0]
        starts = np.flatnonzero(np.r_[True, np.diff(y[:, :WEIGHT], axis=0).any(axis=1)])
        rows, tied = np.diff(starts, append=len(y)), np.add.reduceat(y[:, WEIGHT], starts)
        terms = np.minimum(np.ceil(tied - 1e-9), _MOST_TERMS * rows).clip(1) * y[starts, EVENT]
        owner = np.repeat(np.arange(len(starts)), terms.astype(int))
        turn, terms = np.arange(len(owner)) - (terms.cumsum() - terms)[owner], terms[owner]
        fractions = (turn + 0.5) / terms - 0.5 / np.maximum(tied[owner], terms)
        alone, ends = firsts[starts][owner], (starts + rows - 1)[owner]
        blend = np.where(alone, ends, starts[owner] - 1), np.where(alone, 0, fractions)
        last = tied[owner] / terms, np.where(alone, 1 - fractions, 1)
        return cls(order, y[:, WEIGHT], y[:, EVENT], firsts, ends, *blend, *last)

    def running(self, values: np.ndarray, backwards: bool = False) -> np.ndarray:
        """Sums along the first axis, within each stratum."""
        starts, step = np.flatnonzero(self.firsts)[1:], 1 - 2 * backwards
        parts = np.split(values, starts) if len(starts) else [values]
        return np.concatenate([part[::step].cumsum(axis=0)[::step] for part in parts])

    def denominators(self, risks: np.ndarray) -> np.ndarray:
        """`risks` are exp(η), of shape (places, draws)."""
        sums, fractions = self.running(self.weights[:, None] * risks), self.fractions[:, None]
        return (1 - fractions) * sums[self.ends] + fractions * sums[self.befores] + 1e-300

    def exposures(self, hazards: np.ndarray) -> np.ndarray:
        """How much of each term's hazard, of shape (terms, draws), each place has met."""
        steps = np.zeros((len(self.order), hazards.shape[1]))
        np.add.at(steps, self.ends, (1 - self.fractions[:, None]) * hazards)
        np.add.at(steps, self.befores, self.fractions[:, None] * hazards)
        return self.running(steps, backwards=True)

    def risks(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For η of shape (rows, draws): exp(η − highest) at each place, and that highest."""
        return np.exp(eta[self.order] - eta.max(axis=0)), eta.max(axis=0)

    def by_row(self, values: np.ndarray) -> np.ndarray:
        rows = np.empty_like(values)
        rows[self.order] = values
        return rows

    def drawn(self, risks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each term's hazard, from its posterior under a flat prior on its logarithm. Integrating
        these out leaves the partial likelihood."""
        gammas = rng.standard_gamma(self.counts[:, None], (len(self.counts), risks.shape[1]))
        return gammas / self.denominators(risks)


def concordance(y: np.ndarray, risk: np.ndarray) -> float:
    """Harrell's C: of the pairs in a stratum that are known to fail in turn, the share whose first
    has the higher risk. Tied risks count a half."""
    ranks = np.unique(risk, return_inverse=True)[1]
    strata = np.unique(y[:, STRATUM], return_inverse=True)[1] * (ranks.max() + 1)
    # At one time, a row that is censored outlasts an event.
    times = 2 * np.unique(y[:, TIME], return_inverse=True)[1] + (y[:, EVENT] == 0)

    def pairs(groups: np.ndarray, first: np.ndarray | bool, later: np.ndarray | bool) -> float:
        keys = (groups := np.unique(groups, return_inverse=True)[1]) * (2 * len(y)) + times
        order = np.argsort(keys)
        sums = np.r_[0, np.cumsum((y[:, WEIGHT] * later)[order])]
        low = np.searchsorted(keys[order], keys, "right")
        high = np.searchsorted(keys[order], (groups + 1) * (2 * len(y)))
        return float((y[:, WEIGHT] * y[:, EVENT] * first) @ (sums[high] - sums[low]))

    # Two ranks are told apart by their highest bit that differs.
    right = sum(
        pairs(strata + (ranks >> bit + 1), ranks >> bit & 1, ~ranks >> bit & 1)
        for bit in range(int(ranks.max()).bit_length())
    )
    total = pairs(strata, True, True)
    return (right + pairs(strata + ranks, True, True) / 2) / total if total else np.nan
