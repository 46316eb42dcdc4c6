"""The regression model of which the named lassos are presets."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin

from proxmcmc._core import checks
from proxmcmc.estimators.base import PosteriorEstimator
from proxmcmc.estimators.design import Design
from proxmcmc.estimators.prediction import gaussian_interval
from proxmcmc.estimators.validation import checked_response, checked_table
from proxmcmc.model.distributions import Distribution, InverseGamma
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Positive, Real
from proxmcmc.model.terms import Prior, Term


@dataclass(kw_only=True, eq=False, repr=False)
class LinearRegression(RegressorMixin, PosteriorEstimator):
    """y ~ N(intercept + X @ coef, sigma2), with the priors on coef that a subclass gives."""

    sigma2_prior: Distribution | None = None
    standardize: bool = True
    fit_intercept: bool = True

    def fit(self, X: Any, y: Any) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        X : array, pandas or polars data frame of shape (n, p)
        y : array_like of shape (n,)
        """
        with self._fitting():
            table, names = checked_table(self, X, fitting=True)
            design = Design(
                table,
                checked_response(y, len(table)),
                names,
                fit_intercept=checks.flag("fit_intercept", self.fit_intercept),
                standardize=checks.flag("standardize", self.standardize),
            )
            noise = noise_prior(self.sigma2_prior, design.likelihood.noise_variance())
            model = Model(
                params={"coef": Real(len(design.units)), "sigma2": Positive()},
                log_likelihood=design.likelihood,
                priors=[noise, *self._coef_priors(design)],
            )
            self.posterior_ = self._sample(model, design.restore)
            self.coef_ = self.posterior_["coef"].mean(axis=(0, 1))
            self.intercept_ = float(self.posterior_["intercept"].mean())
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The posterior mean of the response."""
        self._fitted()
        return checked_table(self, X, fitting=False)[0] @ self.coef_ + self.intercept_

    def predict_interval(self, X: Any, level: float = 0.95) -> np.ndarray:
        """Intervals for a new observation at each row, noise included, of shape (n, 2)."""
        posterior = self._fitted()
        table, _ = checked_table(self, X, fitting=False)
        coef = np.dstack([posterior["coef"], posterior["intercept"]]).reshape(
            -1, table.shape[1] + 1
        )
        rows = np.column_stack([table, np.ones(len(table))])
        return gaussian_interval(rows, coef, posterior["sigma2"].ravel(), level)

    def coef_interval(self, level: float = 0.95) -> np.ndarray:
        """Equal-tailed credible intervals, of shape (p, 2)."""
        return self._fitted().interval("coef", level)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each column of X, under its name, then intercept, sigma2 and alpha.

        If a column has one of those names, the model's own row is suffixed with " (model)".
        """
        table = super().summary(level)
        (columns,) = self.posterior_._labels["coef"]
        others = [
            f"{row} (model)" if row in columns else row for row in table.index[len(columns) :]
        ]
        return table.set_axis(pd.Index([*columns, *others], name=table.index.name))

    def _coef_priors(self, design: Design) -> list[Term]:
        """The terms on "coef", in the design's standardised units."""
        raise NotImplementedError


def noise_prior(given: Distribution | None, noise_variance: float) -> Prior:
    """The paper's IG(0.01, 0.01), scaled to the noise: unscaled, it would swamp precise data."""
    default = InverseGamma(shape=0.01, scale=0.01 * noise_variance)
    return Prior("sigma2", default if given is None else given)
