"""Matrix completion."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError, warn
from proxmcmc.estimators.base import PosteriorEstimator, noise_prior
from proxmcmc.estimators.scaling import Scaling, fit_scaling
from proxmcmc.estimators.validation import checked_table
from proxmcmc.model.distributions import Distribution
from proxmcmc.model.likelihoods.cells import GaussianCells
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Positive, Real
from proxmcmc.model.terms import Penalty
from proxmcmc.penalties import Nuclear
from proxmcmc.posterior.posterior import Posterior
from proxmcmc.sampling.sapg import sapg


@dataclass(kw_only=True, eq=False, repr=False)
class MatrixCompletion(PosteriorEstimator):
    """A matrix of low rank, from noisy observations of some of its cells.

    Under the nuclear norm σ² collapses towards zero, so intervals are too wide for missing cells
    and too narrow for observed ones, and "sigma2" does not estimate the noise.
    The other parameters are those of `Lasso`.

    Parameters
    ----------
    method : {"nuclear", "sapg"}
        "nuclear" is the paper's model, with a prior on the bound α of the nuclear norm. "sapg"
        fixes the penalty's strength and σ² at the estimates of `proxmcmc.sapg`, and ignores
        `alpha_prior` and `normalize_prior`.
    standardize : bool, default True
        Centre and scale by the observed cells, all together: the columns must share their units.

    Attributes
    ----------
    matrix_ : ndarray
        The posterior mean of the noise-free matrix.
    posterior_ : Posterior
        Draws of "matrix", "sigma2", and "alpha" or the fixed "strength".
    """

    method: str = "nuclear"
    sigma2_prior: Distribution | None = None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Sample the posterior, given an array or data frame with NaN in its missing cells."""
        with self._fitting():
            method = checks.one_of("method", self.method, ("nuclear", "sapg"))
            table, names = checked_table(self, X, fitting=True, allow_nan=True)
            scaling = _cell_scaling(table, names, checks.flag("standardize", self.standardize))
            cells = GaussianCells(scaling.apply(table))
            params = {"matrix": Real(table.shape), "sigma2": Positive()}
            noise = noise_prior(self.sigma2_prior, cells.mean_square())
            fixed: dict[str, float] = {}
            if method == "nuclear":
                model = Model(params, cells, priors=[noise, self._epigraph("matrix", Nuclear())])
            else:
                first = table.size / float(Nuclear().value(cells.start()["matrix"]))
                settings = self._settings()
                found = sapg(
                    Model(params, cells, priors=[noise, Penalty("matrix", Nuclear(), first)]),
                    smoothing=settings.smoothing,
                    sampler=settings.sampler,
                    seed=settings.seed,
                    progress=settings.progress,
                )
                model, fixed = found.model, found.trace[len(found.trace) // 2 :].mean().to_dict()
            labels = {}
            if hasattr(X, "columns"):
                rows = [str(row) for row in getattr(X, "index", ())]
                rows = rows if len(set(rows)) == len(table) else list(map(str, range(len(table))))
                labels["matrix"] = (tuple(rows), tuple(names))

            def restore(posterior: Posterior) -> Posterior:
                size = posterior["matrix"].shape[:2]
                draws = {**posterior, **{name: np.full(size, x) for name, x in fixed.items()}}
                draws["matrix"] = draws["matrix"] * scaling.scale + scaling.centre
                draws["sigma2"] = draws["sigma2"] * scaling.scale**2
                return Posterior(draws, labels, posterior._run)

            self.posterior_ = self._sample(model, restore)
            self.matrix_ = self.posterior_["matrix"].mean(axis=(0, 1))
        return self

    def matrix_interval(self, level: float = 0.95) -> np.ndarray:
        """Credible intervals for the noise-free matrix, of shape (n, m, 2)."""
        return self._fitted().interval("matrix", level)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _cell_scaling(table: np.ndarray, names: list[str], standardize: bool) -> Scaling:
    """One centre and scale for all cells, since the model has one noise variance."""
    seen = ~np.isnan(table)
    if seen.sum() < 2 or not fit_scaling(table[seen], centre=True, scale=False).varies:
        raise InputError("The matrix needs at least two different observed values.")
    judged = seen.sum(axis=0) >= 10
    spreads = np.nanstd(table[:, judged], axis=0)
    spreads, names = spreads[spreads > 0], np.array(names)[judged][spreads > 0].tolist()
    if len(spreads) and spreads.max() > 20 * spreads.min():
        warn(
            f"Column {names[spreads.argmax()]!r} varies {spreads.max() / spreads.min():.0f} times "
            f"as much as {names[spreads.argmin()]!r}, but this model gives all cells one scale. "
            "If the columns are in different units, standardise them first."
        )
    return fit_scaling(table[seen], centre=standardize, scale=standardize)
