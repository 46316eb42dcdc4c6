"""Which effects are real: a list with a false discovery rate, and credible sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.once import cached_property
from proxmcmc.posterior import credible_sets
from proxmcmc.posterior.estimates import equal_tailed
from proxmcmc.posterior.sparse_draws import SparseDraws


@dataclass(frozen=True, eq=False)
class Discoveries:
    """
    Attributes
    ----------
    names : pandas.Index
        Of the sparse parameter's entries.
    sources : sequence
        What a credible set calls each entry.
    blocks : ndarray
        Entries with the same number are zero together. −1 marks those that were not up for choice.
    ordered : bool
        The entries are places, so that a credible set is a stretch of them.
    thing : str
        What an entry that is not zero is called.
    """

    draws: SparseDraws
    names: pd.Index
    sources: Sequence[Any]
    blocks: np.ndarray
    ordered: bool = False
    thing: str = "effect"

    def selected(self, fdr: float, level: float) -> pd.DataFrame:
        entries = self.ranked[: self.count(fdr)]
        return self.given_nonzero(entries, level)

    def count(self, fdr: float) -> int:
        """How many of the `ranked` entries are discoveries: the longest list of blocks whose
        expected share of zeros is at most `fdr`. Sure ones would leave room at its end for a block
        that is probably zero, and that is left out."""
        fdr, ranked = checks.probability("fdr", fdr, 0.05), self.ranked
        firsts = np.flatnonzero(np.diff(self.blocks[ranked], prepend=-1))
        wrong = 1 - self.draws.probability[ranked[firsts]]
        passing = (wrong.cumsum() <= fdr * np.arange(1, len(wrong) + 1)) & (wrong < max(fdr, 0.5))
        return int(np.r_[firsts, len(ranked)][passing.sum()])

    @cached_property
    def ranked(self) -> np.ndarray:
        """The entries that some draw holds, by their block's probability, and then its strength."""
        entries = np.flatnonzero((self.blocks >= 0) & (self.draws.shares > 0))
        blocks, probability = self.blocks[entries], self.draws.probability[entries].round(3)
        strength = np.zeros(len(self.blocks))
        for entry in entries[probability > 0.5]:
            values = self.draws.nonzero(entry)
            strength[self.blocks[entry]] += values.mean() ** 2 / (values.var() + 1e-300)
        finer = np.where(probability < 1, self.draws.probability[entries], 1)
        return entries[np.lexsort((blocks, -strength[blocks], -finer))]

    def given_nonzero(self, entries: np.ndarray, level: float) -> pd.DataFrame:
        level, rows = checks.probability("level", level), []
        for entry in entries:
            values = self.draws.nonzero(entry)
            sd, ends = values.std(ddof=int(len(values) > 1)), equal_tailed(values, level, 0)
            rows.append([self.draws.probability[entry], values.mean(), sd, *ends])
        columns = ["prob_nonzero", "mean", "sd", "lower", "upper"]
        return pd.DataFrame(rows, self.names[entries], columns, dtype=float)

    def sets(self, level: float) -> list[np.ndarray]:
        """As entries."""
        level = checks.probability("level", level)
        if self.ordered:
            return credible_sets.stretches(self.draws.table, level)
        labels, firsts = np.unique(self.blocks, return_index=True)
        labels, firsts = labels[labels >= 0], firsts[labels >= 0]
        ends = np.array(self.names.codes) if self.names.nlevels > 1 else None
        found = credible_sets.substitutes(self.draws.table[:, firsts], level, ends)
        return [
            np.concatenate([np.flatnonzero(self.blocks == x) for x in labels[each]])
            for each in found
        ]

    def named_sets(self, level: float) -> list[list[Any]]:
        return [list(dict.fromkeys(self.sources[at] for at in each)) for each in self.sets(level)]
