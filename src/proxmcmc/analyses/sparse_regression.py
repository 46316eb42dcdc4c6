"""A regression on a table, with exact zeros."""

from dataclasses import replace

import numpy as np
import scipy

from proxmcmc._core.distributions import Gamma
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import selection
from proxmcmc.analyses.anchors import anchored
from proxmcmc.analyses.baselines import Baselines
from proxmcmc.analyses.outcomes import standardised
from proxmcmc.analyses.priors import Priors
from proxmcmc.analyses.structures import Structure
from proxmcmc.model.selection.regression import Columns, SparseRegression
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
    ) -> None:
        design, unpenalised = baselines.design, np.array(kind.unpenalised)
        kept = np.flatnonzero(~unpenalised)[design.kept]
        sparsity = structure.sparsity(design, np.array(kind.sources, object)[kept])
        recoded = baselines.selected(sparsity)
        weights, order = sparsity.weights, np.argsort(sparsity.labels, kind="stable")
        order, exempt = order[weights[order] > 0], np.flatnonzero(weights == 0)
        _, blocks, sizes = np.unique(
            sparsity.labels[order], return_inverse=True, return_counts=True
        )
        y, offset, self._centre, self._scale = standardised(data, design)
        table, free = recoded.design.X.T[order], np.vstack([design.X.T[exempt], design.free().T])
        data.family.check(y, free.T)
        variance = selection.typical_square(data.family, y)
        alpha = Gamma(
            shape=2,
            scale=0.5 if priors.standardize else 0.5 * np.sqrt(variance / np.mean(table**2)),
        )
        facts = selection.prior_facts(
            priors, data.family, alpha, variance, sizes, design.count - len(free)
        )
        table /= weights[order, None]
        if data.family.conjugate:
            free, table, y = _condensed(free, table, y, design.count)
            offset = offset[: len(y)]
        self.model = SparseRegression(
            data.family,
            y,
            offset,
            free,
            Columns(table),
            np.r_[0, sizes.cumsum()],
            design.count,
            0.0,
            nonnegative=sparsity.nonnegative,
            zero_sum=sparsity.zero_sum,
            **facts,
        )
        self.model = anchored(self.model)
        self._names, self._blocks = tuple(kind.names), np.full(len(unpenalised), -1)
        self._blocks[kept[order]] = blocks
        self._centres, spreads = np.empty((2, len(unpenalised)))
        self._centres[~unpenalised], self._centres[unpenalised] = design.centres()
        spreads[~unpenalised], spreads[unpenalised] = design.spreads()
        self._free = np.r_[kept[exempt], np.flatnonzero(unpenalised)]
        # From the model's coefficients, but for the intercept, to the user's.
        places, own = np.r_[kept[order], self._free], scipy.sparse.diags_array(1 / weights[order])
        if recoded.contrasts is not None:
            own = own @ recoded.contrasts[order][:, order].T
        entries = self._scale / spreads[places], places.astype(np.int32), np.arange(len(places) + 1)
        units = scipy.sparse.csr_array(entries, (len(places), len(spreads)))
        self._map = scipy.sparse.vstack([own @ units[: len(order)], units[len(order) :]], "csr")

    def described(self, kind: TableRegression) -> TableRegression:
        return replace(kind, blocks=self._blocks.tolist())

    def in_words(self) -> list[str]:
        grouped = self.model.sizes.max() > 1
        return selection.in_words(self.model, "columns or groups" if grouped else "columns")

    def checks(self, values: Values) -> tuple[str, ...]:
        return selection.crowding(self.model, values)

    def restore(self, values: Values) -> SparseDraws:
        size, others = values["alpha"].shape, len(self._free)
        free = values["free"].reshape(values["alpha"].size, values["free"].shape[2])
        both = scipy.sparse.hstack(
            [values["coef"], scipy.sparse.csr_array(free[:, :others])], "csr"
        )
        table = scipy.sparse.csc_array(both @ self._map)
        intercept = (
            self._centre + self._scale * free[:, others:].sum(axis=1) - table @ self._centres
        )
        probability = np.where(self._blocks >= 0, values["probability"][self._blocks], 0)
        probability[self._free] = 1
        arrays = {"intercept": intercept.reshape(size)}
        arrays |= {name: values[name] for name in (*self.model.own, "alpha", "n_nonzero")}
        if "sigma2" in arrays:
            arrays["sigma2"] = arrays["sigma2"] * self._scale**2
        return SparseDraws(arrays, {"coef": (self._names,)}, table, probability)


def _condensed(free: np.ndarray, table: np.ndarray, y: np.ndarray, count: int) -> list[np.ndarray]:
    """The fewest rows that have the sums of products of `count` such rows."""
    columns = len(free) + len(table) + 1
    if count == len(y) and not columns < min(len(y), _MOST_CONDENSED):
        return [free, table, y]
    triangle = np.linalg.qr(np.vstack([free, table, y]).T, mode="r") * np.sqrt(count / len(y))
    rows = np.ascontiguousarray(np.transpose(triangle))
    return [rows[: len(free)], rows[len(free) : -1], rows[-1]]
