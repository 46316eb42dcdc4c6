"""The regression model of which the named lassos and the matrix regression are presets."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin

from proxmcmc._core import checks
from proxmcmc.estimators.base import PosteriorEstimator, noise_prior
from proxmcmc.estimators.design import Design
from proxmcmc.estimators.prediction import gaussian_interval
from proxmcmc.estimators.validation import checked_response, checked_table
from proxmcmc.model.distributions import Distribution
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Positive, Real
from proxmcmc.model.terms import Term


@dataclass(kw_only=True, eq=False, repr=False)
class LinearModel(RegressorMixin, PosteriorEstimator):
    """y ~ N(intercept + ⟨X, coef⟩ + Z @ gamma, sigma2), with a subclass's priors on coef."""

    sigma2_prior: Distribution | None = None
    fit_intercept: bool = True

    def coef_interval(self, level: float = 0.95) -> np.ndarray:
        """Equal-tailed credible intervals: the shape of `coef_`, then (lower, upper)."""
        return self._fitted().interval("coef", level)

    def _coef_priors(self, design: Design) -> list[Term]:
        """The terms on "coef", in the design's standardised units."""
        raise NotImplementedError

    def _fit_data(self, *data: Any) -> None:
        """`data` are the positional arguments of `Design`."""
        design = Design(
            *data,
            fit_intercept=checks.flag("fit_intercept", self.fit_intercept),
            standardize=checks.flag("standardize", self.standardize),
        )
        noise = noise_prior(self.sigma2_prior, design.likelihood.noise_variance())
        model = Model(
            params={"coef": Real(design.shape), "sigma2": Positive()},
            log_likelihood=design.likelihood,
            priors=[noise, *self._coef_priors(design)],
        )
        self.posterior_ = self._sample(model, design.restore)
        self.coef_ = self.posterior_["coef"].mean(axis=(0, 1))
        self.intercept_ = float(self.posterior_["intercept"].mean())

    def _interval_at(self, rows: np.ndarray, level: float) -> np.ndarray:
        """`rows` holds the flattened X, then Z."""
        post = self.posterior_
        parts = [post._flat(name) for name in ("coef", "gamma", "intercept") if name in post]
        coef = np.dstack(parts).reshape(-1, rows.shape[1] + 1)
        rows = np.column_stack([rows, np.ones(len(rows))])
        return gaussian_interval(rows, coef, post["sigma2"].ravel(), level)


class TableRegression(LinearModel):
    """A linear model in the columns of a table."""

    def fit(self, X: Any, y: Any) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        X : array, pandas or polars data frame of shape (n, p)
        y : array_like of shape (n,)
        """
        with self._fitting():
            table, names = checked_table(self, X, fitting=True)
            self._fit_data(table, checked_response(y, len(table)), names)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The posterior mean of the response."""
        return self._rows(X) @ self.coef_ + self.intercept_

    def predict_interval(self, X: Any, level: float = 0.95) -> np.ndarray:
        """Intervals for a new observation at each row, noise included, of shape (n, 2)."""
        return self._interval_at(self._rows(X), level)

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

    def _rows(self, X: Any) -> np.ndarray:
        self._fitted()
        return checked_table(self, X, fitting=False)[0]
