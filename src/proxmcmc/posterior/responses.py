"""What the draws of a linear model say about responses: means, intervals and densities."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.checks import probability
from proxmcmc.families.base import Family
from proxmcmc.posterior.draws import ALL, LINEAR, Draws
from proxmcmc.posterior.estimates import equal_tailed

_BLOCK = 2**22  # numbers held at once
_CACHED = 2**17  # as many as the processor keeps at hand
_POINTS = 24  # at which a row's density is averaged over its doubt


@dataclass(frozen=True, eq=False)
class Responses:
    """The responses at some rows, each of which holds the flattened X, then Z; or, for a
    trend, the weights that interpolate it.

    Attributes
    ----------
    shifts : tuple
        Each marks some rows, and has a term of mean zero that each draw adds to them.
    weights : ndarray, optional
        How often each observed row was seen.
    doubt : ndarray of shape (rows, k, k), optional
        The root of the covariance that a row's gaps add to its η, or to those of k classes.
    """

    family: Family
    rows: Any  # a dense or sparse array
    offset: np.ndarray
    observed: Any = None
    shifts: tuple[tuple[np.ndarray, np.ndarray], ...] = ()
    weights: np.ndarray | None = None
    doubt: np.ndarray | None = None

    @property
    def count(self) -> float:
        return len(self.offset) if self.weights is None else float(self.weights.sum())

    def mean(self, draws: Draws) -> np.ndarray:
        """The posterior mean of each row's expected response, or of each class's probability."""
        if self.family.noise:
            coef = np.concatenate([draws.mean(name).ravel() for name in LINEAR if name in draws])
            return self.rows @ coef + np.mean(draws.get("intercept", 0)) + self.offset
        return np.concatenate([x.mean(axis=1) for x in self._expected(draws)])

    def interval(self, draws: Draws, level: float) -> np.ndarray:
        """Equal-tailed intervals for a new observation; for classes and hazards, for what `mean`
        gives. A row's does not depend on the others."""
        if self.family.binary:
            return self.family.mean(
                np.vstack([equal_tailed(eta, level, axis=1) for eta in self.predictors(draws)])
            )
        if not self.family.simple:
            return np.vstack([equal_tailed(x, level, axis=1) for x in self._expected(draws)])
        tail, size = (1 - probability("level", level)) / 2, draws["alpha"].size
        if self.family.noise:
            noise = self.family.noise_quantiles(_levels(size, 0), draws)
            simulated: Any = (eta + noise for eta in self.predictors(draws))
        else:
            simulated = (
                self.family.simulate(row[None], draws, np.random.default_rng(0))
                for eta in self.predictors(draws)
                for row in eta
            )
        ends = [tail, 1 - tail]
        return np.hstack([np.quantile(x, ends, axis=1, method="inverted_cdf") for x in simulated]).T

    def groups(self, draws: Draws, seed: int) -> dict[str, dict[str, np.ndarray]]:
        """ArviZ's groups for the observed responses. A row's term is that of all its copies."""
        eta = np.vstack([x for _, x in self._blocks(draws, ALL, _BLOCK)])
        logs = self.densities(ALL, eta, self.parameters(draws, ALL))
        pointwise = {
            "log_likelihood": logs if self.weights is None else self.weights[:, None] * logs
        }
        if not self.family.coupled:
            eta = eta if self.doubt is None else np.vstack(list(self.predictors(draws)))
            rng = np.random.default_rng([seed, 1])
            pointwise["posterior_predictive"] = self.family.simulate(eta, draws, rng)
        shape = (*draws["alpha"].shape, -1)
        groups = {group: {"y": values.T.reshape(shape)} for group, values in pointwise.items()}
        return groups | {"observed_data": self.family.as_observed(self.observed)}

    def densities(self, block: slice, eta: np.ndarray, own: dict[str, np.ndarray]) -> np.ndarray:
        """The log-density of some observed rows at each draw, with their gaps integrated out if the
        family is `simple`."""
        y, family = self.observed[block, None], self.family
        if self.doubt is None or not family.simple:
            return family.pointwise(y, eta, own)
        doubt = self.doubt[block, 0]
        if family.noise:
            wider = np.sqrt(1 + doubt**2 / own[family.noise])
            return family.pointwise(eta + (y - eta) / wider, eta, own) - np.log(wider)
        logs, some = family.pointwise(y, eta, own), doubt[:, 0] > 0
        total = np.full_like(eta[some], -np.inf)
        for point in scipy.special.ndtri(_levels(_POINTS, 0)):
            total = np.logaddexp(
                total, family.pointwise(y[some], eta[some] + point * doubt[some], own)
            )
        logs[some] = total - np.log(_POINTS)
        return logs

    def at(self, rows: np.ndarray) -> "Responses":
        """Some of the observed rows."""
        if np.array_equal(rows, np.arange(len(self.offset))):
            return self
        names = ("rows", "offset", "observed", "weights", "doubt")
        return replace(self, **{x: y[rows] for x in names if (y := getattr(self, x)) is not None})

    def parameters(self, draws: Draws, which: Any) -> dict[str, np.ndarray]:
        """The family's own, at some of the draws."""
        names = self.family.parameters()
        return {name: draws[name].reshape(-1, *draws.shape(name))[which] for name in names}

    def predictors_at(self, draws: Draws, which: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Small blocks of rows, or all if they are coupled, and their linear predictors at some of
        the draws."""
        most = len(self.offset) if self.family.coupled else _CACHED // len(which)
        for block, eta in self._blocks(draws, which, most):
            yield block, np.ascontiguousarray(eta)

    def predictors(self, draws: Draws, which: Any = ALL) -> Iterator[np.ndarray]:
        """Those of new rows, with their doubt, a block at a time."""
        size, most = draws["alpha"].size, _BLOCK // (1 if self.family.simple else 16)
        for block, eta in self._blocks(draws, which, most // size):
            if self.doubt is not None:
                levels = [_levels(eta.shape[1], 1 + at) for at in range(self.doubt.shape[1])]
                added = self.doubt[block] @ scipy.special.ndtri(levels)
                eta = eta + added.transpose(0, 2, 1).reshape(eta.shape)
            yield eta

    def _expected(self, draws: Draws) -> Iterator[np.ndarray]:
        return (self.family.expected(eta, draws) for eta in self.predictors(draws))

    def _blocks(self, draws: Draws, which: Any, rows: int) -> Iterator[tuple[slice, np.ndarray]]:
        multiply, step = draws.multiplier(which), max(rows, 1)
        intercept: Any = draws.get("intercept", draws.kept.get("intercept"))
        intercept = 0.0 if intercept is None else intercept.reshape(-1, *draws.classes)[which]
        for start in range(0, len(self.offset), step):
            block = slice(start, start + step)
            offset = self.offset[block].reshape(-1, 1, *[1] * len(draws.classes))
            shifts = (np.multiply.outer(marked[block], x[which]) for marked, x in self.shifts)
            yield block, sum(shifts, multiply(self.rows[block]) + intercept + offset)


def _levels(count: int, axis: int) -> np.ndarray:
    """A shuffled grid of quantiles has far less Monte Carlo error than random noise. The other axes
    make a lattice with it."""
    ranks = np.random.default_rng(0).permutation(count) + 0.5
    return ranks * (5**0.5 - 1) / 2 * np.exp((axis - 1) / 3) % 1 if axis else ranks / count
