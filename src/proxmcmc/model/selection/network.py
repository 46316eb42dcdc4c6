"""A precision matrix Θ with exact zeros.

Among the matrices that are positive definite, the prior is proportional to the product of

- that of the set of edges, which depends only on their number, as a regression's does;
- for each edge, that of Θⱼₖ = ±α·(1 + `SPREAD`·ε) / √E, where ε is normal and E exponential;
- for each node, Θⱼⱼ ~ Exponential(rate rⱼ / 2), where rⱼ less its least ~ Exponential(1).

So α is the size of a typical edge. This slab has heavy tails, and is thin at zero. With one that
peaks there, any pair may as well have a tiny edge, and a graph with many gets all of them. Unlike a
regression's thin slab, it is normal given its sign and E.

With one rate for all, a pair of columns that are nearly copies would be pulled apart, since their
Θⱼⱼ are large. The least rate keeps the posterior proper if columns are exactly dependent.
"""

from typing import NamedTuple

import numpy as np

from proxmcmc._core.distributions import Distribution
from proxmcmc.model.likelihoods.precision import NetworkPrecision
from proxmcmc.model.selection.prior import log_prior_of_set

SPREAD = 0.4


class SparseNetwork(NamedTuple):
    data: NetworkPrecision
    alpha: Distribution
    expected: float | None

    @property
    def pairs(self) -> int:
        """How many can have an edge."""
        return int(self.data.allowed.sum()) // 2

    def least_rates(self) -> np.ndarray:
        """Far below each column's variance, whatever its units."""
        return 1e-6 * np.minimum(np.diag(self.data.scatter) / self.data.count, 1)

    def log_prior_of_set(self) -> np.ndarray:
        """For each number of edges. By default one more is never favoured, or in a graph that is
        over half full, pairs would have an edge for no better reason than that."""
        heights = log_prior_of_set(self.pairs, 2 * self.pairs, self.pairs, self.expected)
        return np.minimum.accumulate(heights) if self.expected is None else heights
