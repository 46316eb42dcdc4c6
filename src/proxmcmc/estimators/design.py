"""A regression's data in standardised units, and the way back to the user's."""

from collections.abc import Sequence

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError, warn
from proxmcmc.estimators.scaling import fit_scaling
from proxmcmc.model.likelihoods.gaussian import GaussianRegression
from proxmcmc.posterior.posterior import Posterior


class Design:
    """The model sees only the columns in `kept`; a coefficient in the user's units is `units`
    times the model's.

    The intercept has a flat prior, so centring integrates it out, at the cost of one row. Given the
    rest it is normal, and `restore` draws it exactly.
    """

    def __init__(
        self,
        X: np.ndarray,
        y: np.ndarray,
        names: Sequence[str],
        *,
        fit_intercept: bool,
        standardize: bool,
    ) -> None:
        self.names = tuple(names)
        self._rows, self._fit_intercept = len(y), fit_intercept
        if not fit_scaling(y, centre=True, scale=False).varies:
            raise InputError(
                f"The response is constant ({y[0]:g}), so there is nothing to explain."
            )
        self._x = fit_scaling(X, centre=fit_intercept, scale=standardize)
        self._y = fit_scaling(y, centre=fit_intercept, scale=standardize)
        self.kept = self._x.varies
        if not self.kept.any():
            raise InputError("Every column of X is constant, so none can explain the response.")
        if not self.kept.all():
            warn(
                f"Constant columns: {listing(np.array(names)[~self.kept])}. The data say nothing "
                "about their coefficients, which are left out of the model and reported as 0."
            )
        self.units = (self._y.scale / self._x.scale)[self.kept]
        table = np.column_stack([self._x.apply(X)[:, self.kept], self._y.apply(y)])
        self.likelihood = GaussianRegression(table, len(y) - fit_intercept)

    def restore(self, posterior: Posterior) -> Posterior:
        """The posterior of all coefficients, the intercept and σ², in the user's units."""
        sigma2 = posterior["sigma2"] * self._y.scale**2
        coef = np.zeros((*sigma2.shape, len(self.kept)))
        coef[..., self.kept] = posterior["coef"] * self.units
        intercept = np.zeros_like(sigma2)
        if self._fit_intercept:
            noise = np.random.default_rng(posterior.seed).standard_normal(sigma2.shape)
            intercept = (
                self._y.centre - coef @ self._x.centre + np.sqrt(sigma2 / self._rows) * noise
            )
        draws = {
            "coef": coef,
            "intercept": intercept,
            "sigma2": sigma2,
            "alpha": posterior["alpha"],
        }
        return Posterior(draws, {"coef": (self.names,)}, posterior._run)
