"""One prior for all levels of a text column, whichever is its baseline.

Under a prior on the contrasts, to move the baseline is to move every other level's coefficient, so
it is shrunk many times harder than they are. Here the baseline gets a coefficient too, and the
prior treats all alike. The data then leave their common level to the prior, and the contrasts that
are reported do not depend on it. Two levels have only one contrast, and need nothing.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import warn
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.structures import Sparsity, Statement
from proxmcmc.sets._padded import Padded
from proxmcmc.tables.encoding import Encoded


class Factor(NamedTuple):
    """`entries` are those of its indicators, among the design's kept columns."""

    name: str
    baseline: Any
    entries: np.ndarray
    chosen: bool


class Recoded(NamedTuple):
    """A `design` in which all levels are alike, and the sparse matrix that turns its coefficients
    into the contrasts. That is None if they are the same."""

    design: Design
    contrasts: Any

    def as_contrasts(self, coef: np.ndarray) -> np.ndarray:
        if self.contrasts is None:
            return coef
        return (coef.reshape(-1, coef.shape[-1]) @ self.contrasts.T).reshape(*coef.shape[:-1], -1)


@dataclass(frozen=True)
class Baselines:
    design: Design
    factors: Sequence[Factor] = ()

    @classmethod
    def of(
        cls, X: Encoded, design: Design, unpenalised: np.ndarray, normalized: bool
    ) -> "Baselines":
        sources = np.array(X.encoding.sources, object)[~unpenalised][design.kept]
        factors = [
            Factor(name, levels[0], np.flatnonzero(sources == name), name in X.chosen)
            for name, levels in X.encoding.levels.items()
            if len(levels) > 1
        ]
        several = [factor for factor in factors if len(factor.entries) > 1]
        if not design.fit_intercept:
            _warn_of(factors, "Without an intercept a baseline has no effect at all")
        elif not normalized:  # only the volume factor keeps the common level's prior proper
            _warn_of(
                several, "With normalize_prior=False the prior is on differences from a baseline"
            )
        else:
            return cls(design, several)
        return cls(design)

    def shrunk(self, statement: Statement, units: np.ndarray) -> tuple[Recoded, Statement]:
        """The same statement, for the wider design."""
        if not self.factors:
            return Recoded(self.design, None), statement
        shape = self.design.shape
        penalty, sets = statement[0]._bind(shape), statement[1]
        systems = [each._for_model(shape)._linear(shape) for each in sets]
        groups = penalty._groups(shape)

        def leaves_baseline_alone(entries: np.ndarray) -> bool:
            if any(system is None for system in systems):
                return False
            rows = [x[:, entries] / units[entries] for s in systems if s for x in (s.A, s.G)]
            return all(np.all(abs(x.sum(axis=1)) <= 1e-12 * abs(x).sum(axis=1)) for x in rows)

        alike = self._alike(
            lambda x: penalty._treats_alike(shape, x) and leaves_baseline_alone(x),
            np.ones(shape) if groups is None else groups[1][groups[0]],
        )
        if not alike:
            return Recoded(self.design, None), statement
        wider = penalty._with_more(shape, [factor.entries for factor in alike])
        return self._widened(alike), (wider, [Padded(each, shape[0]) for each in sets])

    def selected(self, sparsity: Sparsity) -> Recoded:
        """A block's prior depends only on its length. So it can be held to the coefficients that
        have no common level, in any orthonormal basis of those, and it keeps its size."""
        labels, weights = sparsity.labels, sparsity.weights
        alike = self._alike(
            lambda x: not (sparsity.nonnegative or np.ptp(labels[x]) or np.ptp(weights[x])), weights
        )
        if not alike:
            return Recoded(self.design, None)
        design, more = copy.copy(self.design), self._indicators(alike)
        design.X, contrasts = design.X.copy(), scipy.sparse.eye_array(len(more), format="lil")
        for at, column in zip((factor.entries for factor in alike), more.T, strict=True):
            wide = np.column_stack([np.eye(len(at)), column[at]])
            contrasts[np.ix_(at, at)] = block = np.linalg.cholesky(wide @ wide.T)
            design.X[:, at] = design.X[:, at] @ block
        return Recoded(design, contrasts.tocsr())

    def _alike(self, test: Callable[[np.ndarray], bool], weights: np.ndarray) -> list[Factor]:
        """Those that pass. Under a flat prior the baseline does not matter as it is."""
        penalised = [factor for factor in self.factors if weights[factor.entries].any()]
        passed = {factor.name: test(factor.entries) for factor in penalised}
        _warn_of(
            [factor for factor in penalised if not passed[factor.name]],
            "The penalty or the constraints are stated for differences from a baseline",
        )
        return [factor for factor in penalised if passed[factor.name]]

    def _indicators(self, factors: list[Factor]) -> np.ndarray:
        """Those of the baselines, as combinations of the design's columns. Once they are centred,
        the indicators of all levels sum to zero."""
        design, more = self.design, np.zeros((*self.design.shape, len(factors)))
        for at, factor in enumerate(factors):
            more[factor.entries, at] = -design.scales[factor.entries]
        return more / np.sqrt(design.mean_squares(design.X @ more)) if design.standardize else more

    def _widened(self, factors: list[Factor]) -> Recoded:
        design, more = copy.copy(self.design), self._indicators(factors)
        design.X = np.column_stack([design.X, design.X @ more])
        design.shape, design.kept = design.X.shape[1:], np.r_[design.kept, [True] * len(factors)]
        design.copied = tuple(factor.name for factor in factors)
        design.names += tuple(f"{factor.name}[{factor.baseline}]" for factor in factors)
        contrasts = scipy.sparse.hstack([scipy.sparse.eye_array(len(more)), more], "csr")
        return Recoded(design, contrasts)


def _warn_of(factors: list[Factor], cause: str) -> None:
    if names := [f"{factor.name}={factor.baseline}" for factor in factors if not factor.chosen]:
        warn(
            f"{cause}, so the answer depends on which level that is. It is the first: "
            f"{listing(names)}. Name the one that you mean, with baseline= or --baseline."
        )
