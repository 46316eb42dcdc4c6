"""Networks: the graphical lasso, and its form with exact zeros."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.distributions import Distribution, InverseGamma
from proxmcmc._core.errors import InputError
from proxmcmc._core.memory import require_memory
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import engines, selection
from proxmcmc.analyses.checking import checked
from proxmcmc.analyses.graph_data import (
    GraphData,
    allowed_pairs,
    from_covariance,
    from_rows,
    unseen_pairs,
)
from proxmcmc.analyses.priors import Priors
from proxmcmc.families.residuals import heavy_columns
from proxmcmc.model.likelihoods.latent import GAP
from proxmcmc.model.likelihoods.precision import GaussianPrecision, NetworkPrecision
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import PositiveDefinite
from proxmcmc.model.selection.network import SparseNetwork
from proxmcmc.model.wording import law_in_words
from proxmcmc.penalties import OffDiagonalL1
from proxmcmc.posterior.draws import Draws, Labels
from proxmcmc.posterior.kinds.matrices import Graph
from proxmcmc.posterior.network_draws import MATRICES, NetworkDraws
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.settings import Settings

# The lasso's diagonal is Exponential(rate r / 2) where a flat prior could be improper. That is as
# if r rows were independent noise, so where the rows are many and a correlation may be high r is
# small.
_RATE_IF_WIDE, _RATE_IF_TALL = 1.0, 0.1


@dataclass(frozen=True)
class GraphAnalysis:
    """See `proxmcmc.GraphicalLasso`. Unless the columns are to be centred, their means are known to
    be zero. If they are `numbered`, a whole number in `zeros` may be a name."""

    names: list[str]
    settings: Settings
    priors: Priors
    centre: bool = True
    copula: bool = False
    zeros: Any = None
    numbered: bool = False

    @single_threaded_blas()
    def fit_rows(self, table: np.ndarray) -> Result:
        """A NaN is a gap."""
        self._require_room()
        result = self._fit(
            from_rows(table, self.names, self.centre, self.priors.standardize, self.copula)
        )

        def misfits(draws: Draws) -> list[str]:
            remedy = "take copula=True (--copula), under which only each column's ranks count"
            tails = [] if self.copula else heavy_columns(table[None], self.names, remedy)
            return [*unseen_pairs(table, self.names, self._allowed), *tails]

        return checked(result, misfits)

    @single_threaded_blas()
    def fit_covariance(self, matrix: np.ndarray, n: Any) -> Result:
        if self.copula:
            raise InputError("A copula needs the rows, and not their covariance.")
        self._require_room()
        return self._fit(
            from_covariance(matrix, self.names, n, self.centre, self.priors.standardize)
        )

    def _require_room(self) -> None:
        """Before the first matrix of that order is made. The exact check comes with the run."""
        require_memory(
            (1000.0 if self.priors.select else 40.0 * self.settings.first_draws)
            * len(self.names) ** 2,
            f"A graphical lasso on {len(self.names):,} columns",
            "Keep fewer columns."
            if self.priors.select
            else "Take select=True (--select), which stores only the edges; or keep fewer columns.",
        )

    @cached_property
    def _allowed(self) -> np.ndarray:
        return allowed_pairs(self.zeros, self.names, self.numbered)

    def _fit(self, data: GraphData) -> Result:
        allowed = self._allowed
        labels: dict[str, Labels] = dict.fromkeys(MATRICES, (tuple(self.names),) * 2)
        words = [self._in_words(data)]
        if known := (allowed.size - len(allowed) - allowed.sum()) // 2:
            words.append(f"{known:,} of the pairs are known to have no edge.")
        fit = self._with_zeros if self.priors.select else self._by_lasso
        return fit(data, allowed, labels, words)

    def _by_lasso(
        self, data: GraphData, allowed: np.ndarray, labels: dict[str, Labels], words: list[str]
    ) -> Result:
        size, scatter = len(self.names), data.scatter
        if data.singular:
            rate = _RATE_IF_WIDE if data.freedom < 2 * size else _RATE_IF_TALL
            scatter = scatter + rate * np.diag(np.diag(scatter)) / (data.freedom + 1)
            words.append(f"Its standardised diagonal has exponential priors of mean {2 / rate:g}.")
        likelihood = GaussianPrecision(scatter, data.freedom)
        if special := data.cells is not None or allowed.sum() < size * (size - 1):
            if self.settings.as_in_the_paper:
                raise InputError(
                    "Gaps, a copula and known zeros are sampled by Gibbs steps. Leave out sampler, "
                    "--target-accept and smoothing."
                )
            likelihood = NetworkPrecision(scatter, data.freedom, allowed, data.cells)
        prior = self.priors.epigraph("precision", OffDiagonalL1())
        model = Model({"precision": PositiveDefinite(size)}, likelihood, priors=[prior])
        words += self.priors.in_words(model, precision="the precision matrix")
        kind = Graph(title="Graphical lasso", words=words, names=self.names)

        def finish(values: Values, run: Run) -> Result:
            precision = values["precision"]
            root = np.sqrt(np.diagonal(precision, axis1=2, axis2=3))
            partial = -precision / (root[..., None] * root[..., None, :]) + 0.0
            draws = {
                "partial_correlation": np.where(np.eye(size), 1.0, partial),
                "precision": precision / np.outer(data.scale, data.scale),
            }
            return Result(Draws(draws | {"alpha": values["alpha"]}, labels), run, kind)

        return engines.draw(model, self.settings, finish, gibbs_only=special or data.singular)

    def _with_zeros(
        self, data: GraphData, allowed: np.ndarray, labels: dict[str, Labels], words: list[str]
    ) -> Result:
        selection.require_served(self.settings, self.priors)
        alpha, expected = self.priors.alpha, self.priors.expected_nonzero
        if alpha is None:
            typical = np.median(data.freedom / np.diag(data.scatter))
            alpha = InverseGamma(shape=2, scale=0.3 * (1 if self.priors.standardize else typical))
        checks.instance("alpha_prior", alpha, Distribution, "px.InverseGamma(shape=2, scale=0.3)")
        likelihood = NetworkPrecision(data.scatter, data.freedom, allowed, data.cells)
        model = SparseNetwork(likelihood, alpha, expected)
        selection.require_expected_below(expected, model.pairs, "the number of pairs")
        number = "that favours few" if expected is None else f"mean of {expected:g}"
        words += self.priors.with_units(
            [
                f"Most of the {model.pairs:,} pairs may have no edge at all. How many have one is "
                f"learned from the data, with a prior {number}.",
                "The size of a typical edge in the precision matrix, alpha, is learned too, under "
                f"the prior {law_in_words(alpha)}. An edge may be far larger, but is seldom far "
                "smaller.",
            ]
        )
        kind = Graph(title="Network", words=words, names=self.names)
        j, k = np.triu_indices(len(self.names), 1)
        units = 1 / (data.scale[j] * data.scale[k])

        def finish(values: Values, run: Run) -> Result:
            table, diagonal = values.pop("pairs"), values.pop("diagonal") / data.scale**2
            table.data *= units[table.indices]
            return Result(NetworkDraws(values, labels, table, diagonal), run, kind)

        return engines.draw_network(model, self.settings, finish)

    def _in_words(self, data: GraphData) -> str:
        unknown = "means and precision matrix" if self.centre else "precision matrix"
        words = [f"The rows are normal, with unknown {unknown}."]
        if self.copula:
            words = [
                "Each column is an unknown increasing function of a latent one, so only its order "
                "counts. The latent rows are normal, with variances of about 1."
            ]
        if data.cells is not None and (gaps := np.sum(data.cells.levels == GAP)):
            words.append(f"The intervals allow for {gaps:,} gaps, taken to be missing at random.")
        words.append("A partial correlation is that of two columns, given all the others.")
        return " ".join(words)
