"""What the draws of a linear model say about responses: means, intervals and densities."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from proxmcmc._core.checks import probability
from proxmcmc.families.base import Family
from proxmcmc.posterior.draws import ALL, LINEAR, Draws
from proxmcmc.posterior.estimates import equal_tailed

_BLOCK = 2**22  # numbers held at once
_CACHED = 2**17  # as many as the processor keeps at hand


@dataclass(frozen=True, eq=False)
class Responses:
    """The responses at some rows, each of which holds the flattened X, then Z; or, for a
    trend, the weights that interpolate it. Each of `shifts` marks some rows, and has a term of mean
    zero that each draw adds to them."""

    family: Family
    rows: Any  # a dense or sparse array
    offset: np.ndarray
    observed: Any = None
    shifts: tuple[tuple[np.ndarray, np.ndarray], ...] = ()

    def mean(self, draws: Draws) -> np.ndarray:
        """The posterior mean of each row's expected response."""
        if self.family.noise:
            coef = np.concatenate([draws.mean(name).ravel() for name in LINEAR if name in draws])
            return self.rows @ coef + np.mean(draws.get("intercept", 0)) + self.offset
        return np.concatenate([self.family.mean(x).mean(axis=1) for x in self._predictors(draws)])

    def interval(self, draws: Draws, level: float) -> np.ndarray:
        """Equal-tailed intervals for a new observation; for two classes, for the probability of
        the second. A row's does not depend on the others."""
        if self.family.binary:
            return self.family.mean(
                np.vstack([equal_tailed(eta, level, axis=1) for eta in self._predictors(draws)])
            )
        tail, size = (1 - probability("level", level)) / 2, draws["alpha"].size
        if self.family.noise:
            # A shuffled grid of quantiles has far less Monte Carlo error than random noise.
            grid = np.random.default_rng(0).permutation((np.arange(size) + 0.5) / size)
            noise = self.family.noise_quantiles(grid, draws)
            simulated: Any = (eta + noise for eta in self._predictors(draws))
        else:
            simulated = (
                self.family.simulate(row[None], draws, np.random.default_rng(0))
                for eta in self._predictors(draws)
                for row in eta
            )
        ends = [tail, 1 - tail]
        return np.hstack([np.quantile(x, ends, axis=1, method="inverted_cdf") for x in simulated]).T

    def groups(self, draws: Draws, seed: int) -> dict[str, dict[str, np.ndarray]]:
        """ArviZ's groups for the observed responses."""
        assert self.observed is not None
        eta = np.vstack(list(self._predictors(draws)))
        pointwise = {
            "log_likelihood": self.family.pointwise(self.observed[:, None], eta, draws),
            "posterior_predictive": self.family.simulate(
                eta, draws, np.random.default_rng([seed, 1])
            ),
        }
        shape = (*draws["alpha"].shape, -1)
        groups = {group: {"y": values.T.reshape(shape)} for group, values in pointwise.items()}
        return groups | {"observed_data": {"y": self.observed}}

    def at(self, rows: np.ndarray) -> "Responses":
        """Some of the observed rows, in order."""
        if len(rows) == len(self.offset):
            return self
        return Responses(self.family, self.rows[rows], self.offset[rows], self.observed[rows])

    def parameters(self, draws: Draws, which: np.ndarray) -> dict[str, np.ndarray]:
        """The family's own, at some of the draws."""
        names = filter(None, [self.family.noise, *self.family.priors()])
        return {name: draws[name].ravel()[which] for name in names}

    def predictors_at(self, draws: Draws, which: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Small blocks of rows, and their linear predictors at some of the draws."""
        for block, eta in self._blocks(draws, which, _CACHED // len(which)):
            yield block, np.ascontiguousarray(eta)

    def _predictors(self, draws: Draws) -> Iterator[np.ndarray]:
        """Linear predictors of shape (rows, draws), a block of rows at a time."""
        return (eta for _, eta in self._blocks(draws, ALL, _BLOCK // draws["alpha"].size))

    def _blocks(self, draws: Draws, which: Any, rows: int) -> Iterator[tuple[slice, np.ndarray]]:
        multiply, step = draws.multiplier(which), max(rows, 1)
        intercept = draws["intercept"].ravel()[which] if "intercept" in draws else 0.0
        for start in range(0, len(self.offset), step):
            block = slice(start, start + step)
            eta = multiply(self.rows[block]) + intercept + self.offset[block, None]
            shifts = (marked[block, None] * shift[which] for marked, shift in self.shifts)
            yield block, sum(shifts, eta)
