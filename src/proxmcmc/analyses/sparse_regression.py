"""A regression on a table, with exact zeros."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from proxmcmc._core.distributions import Gamma
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import selection
from proxmcmc.analyses.anchors import anchored
from proxmcmc.analyses.baselines import Baselines
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.gaps import Imputation
from proxmcmc.analyses.outcomes import standardised
from proxmcmc.analyses.priors import Priors
from proxmcmc.analyses.structures import Structure
from proxmcmc.model.gaps import Imputer
from proxmcmc.model.selection.regression import Columns, SparseColumns, SparseRegression, Stored
from proxmcmc.posterior.kinds.regression import TableRegression
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.sparse_draws import SparseDraws

_MOST_CONDENSED = 1000  # columns; a QR of more would take longer than it saves


class SparseFit:
    """States the `model`, and restores its draws.

    The model's coefficients are the candidates, block by block; then the free ones: columns of
    weight zero, those of Z, and the intercept.
    """

    def __init__(
        self,
        kind: TableRegression,
        baselines: Baselines,
        data: Responses,
        structure: Structure,
        priors: Priors,
        imputation: Imputation | None,
    ) -> None:
        design, unpenalised, family = baselines.design, np.array(kind.unpenalised), data.family
        kept, sources = np.flatnonzero(~unpenalised)[design.kept], np.array(kind.sources, object)
        sparsity = structure.sparsity(design, sources[kept])
        width, driven = family.widths(data.observed)
        if sparsity.nonnegative and family.basis(driven) is not None:
            raise selection.refusal(
                "NonNegative() with several classes", "their effects sum to zero"
            )
        recoded = baselines.selected(sparsity)
        weights, order = sparsity.weights, np.argsort(sparsity.labels, kind="stable")
        order, exempt = order[weights[order] > 0], np.flatnonzero(weights == 0)
        _, blocks, sizes = np.unique(
            sparsity.labels[order], return_inverse=True, return_counts=True
        )
        y, offset, self._centre, self._scale = standardised(data, design)
        stored = _stored(recoded.design, order, weights[order])
        free = np.vstack(
            [
                _stored(design, exempt, weights[exempt] + 1).take(np.arange(len(exempt))),
                design.free().T,
            ]
        )
        family.check(y, free.T)
        variance, scale = selection.typical_square(family, y, data.weights), 0.5
        if not priors.standardize:
            shares = (
                np.full(len(y), 1 / len(y)) if data.weights is None else data.weights / design.count
            )
            scale *= np.sqrt(variance / np.mean(stored.lengths(shares) * weights[order] ** 2))
        facts = selection.prior_facts(
            priors, family, Gamma(shape=2, scale=scale), variance, sizes, design.count - len(free)
        )
        self._free = np.r_[kept[exempt], np.flatnonzero(unpenalised)]
        places, self._imputation = np.r_[kept[order], self._free], imputation
        self.imputer: Imputer | None = None
        if imputation is not None:
            table = np.vstack([stored.take(np.arange(len(order))), free])
            self.imputer = imputation.imputer(table, sources[places].tolist(), y, offset)
        elif family.conjugate:
            free, stored, y = _normal_rows(free, stored, y, design)
            offset = offset[: len(y)]
        self.model = anchored(
            SparseRegression(
                family,
                y,
                offset,
                np.vstack([free] * driven + [free[-1:]] * (width - driven)),
                stored,
                driven * np.r_[0, sizes.cumsum()],
                design.count,
                0.0,
                nonnegative=sparsity.nonnegative,
                zero_sum=sparsity.zero_sum,
                weights=None if family.conjugate else data.weights,
                **facts,
            )
        )
        self._kind, self._blocks = kind, np.full(len(unpenalised), -1)
        self._blocks[kept[order]] = blocks
        self._centres, spreads = np.empty((2, len(unpenalised)))
        self._centres[~unpenalised], self._centres[unpenalised] = design.centres()
        spreads[~unpenalised], spreads[unpenalised] = design.spreads()
        # From one predictor's coefficients, but for the intercept, to the user's.
        own = scipy.sparse.diags_array(1 / weights[order])
        if recoded.contrasts is not None:
            own = own @ recoded.contrasts[order][:, order].T
        entries = self._scale / spreads[places], places.astype(np.int32), np.arange(len(places) + 1)
        units = scipy.sparse.csr_array(entries, (len(places), len(spreads)))
        self._map = scipy.sparse.vstack([own @ units[: len(order)], units[len(order) :]], "csr")

    def described(self, kind: TableRegression) -> TableRegression:
        return replace(kind, blocks=self._blocks.tolist())

    def in_words(self) -> list[str]:
        grouped = self.model.sizes.max() > self.model.widths[1]
        return selection.in_words(self.model, "columns or groups" if grouped else "columns")

    def checks(self, values: Values) -> tuple[str, ...]:
        return selection.crowding(self.model, values)

    def observed(self, values: Values) -> Responses | None:
        """A completion of the rows, if they have gaps."""
        if self._imputation is None or self.imputer is None:
            return None
        coef, own = values["coef"][[-1]], {name: values[name][-1, -1] for name in self.model.own}
        slopes = self.model.slopes(values["free"][-1, -1], coef.indices, coef.data)
        return self._imputation.completed(self.imputer, slopes, own)

    def restore(self, values: Values) -> SparseDraws:
        size, count, family = values["alpha"].shape, len(self._free), self.model.family
        (width, driven), parts = self.model.widths, self.model.free_parts
        free = values["free"].reshape(values["alpha"].size, len(parts))
        tables, intercepts = [], []
        for part in range(driven):
            own, chosen = free[:, parts == part], values["coef"][:, part::driven]
            both = scipy.sparse.hstack([chosen, scipy.sparse.csr_array(own[:, :count])], "csr")
            tables.append(both @ self._map)
            level = self._centre + self._scale * own[:, count:].sum(axis=1)
            intercepts.append((level - tables[-1] @ self._centres).reshape(size))
        probability = np.where(self._blocks >= 0, values["probability"][self._blocks], 0)
        probability[self._free] = 1
        intercept = intercepts[0]
        if (basis := family.basis(driven)) is not None:
            tables = [sum(x * table for x, table in zip(row, tables, strict=True)) for row in basis]
            intercept, probability = (
                np.dstack(intercepts) @ basis.T,
                np.tile(probability, len(basis)),
            )
        arrays = family.reported(intercept, free[:, parts >= driven].reshape(*size, width - driven))
        arrays |= {name: values[name] for name in (*self.model.own, "alpha", "n_nonzero")}
        if "sigma2" in arrays:
            arrays["sigma2"] = arrays["sigma2"] * self._scale**2
        return SparseDraws(arrays, self._kind.labels(), scipy.sparse.hstack(tables), probability)


def _stored(design: Design, which: np.ndarray, weights: np.ndarray) -> Stored:
    if design.sparse:
        entries = (design.X[:, which].T * (1 / weights[:, None])).tocsr()
        return SparseColumns(entries, design.shifts[which] / weights, np.ones(design.X.shape[0]))
    table = design.X.T[which]
    table /= weights[:, None]
    return Columns(table)


def _normal_rows(free: np.ndarray, stored: Stored, y: np.ndarray, design: Design) -> list[Any]:
    """Rows of weight 1 that have the sums of products of all that the design stands for. They are
    as few as can be, if that is worth finding."""
    roots = np.sqrt(design.count / len(y) if design.weights is None else design.weights)
    if np.any(roots != 1):
        free, stored, y = free * roots, stored.scaled(roots), y * roots
    if not isinstance(stored, Columns):
        return [free, stored, y]
    if not len(free) + len(stored.table) + 1 < min(len(y), _MOST_CONDENSED):
        return [free, stored, y]
    triangle = np.linalg.qr(np.vstack([free, stored.table, y]).T, mode="r")
    rows = np.ascontiguousarray(np.transpose(triangle))
    return [rows[: len(free)], Columns(rows[len(free) : -1]), rows[-1]]
