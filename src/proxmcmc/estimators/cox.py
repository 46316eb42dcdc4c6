"""Regression of the time to an event."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc.analyses.regression import Response
from proxmcmc.analyses.structures import General
from proxmcmc.estimators.penalized import Penalized
from proxmcmc.estimators.validation import checked_predictors
from proxmcmc.families import FAMILIES
from proxmcmc.families.risk_sets import concordance
from proxmcmc.posterior.kinds.survival import Survival, hazard_ratios
from proxmcmc.posterior.result import Prediction
from proxmcmc.tables import lazy
from proxmcmc.tables.alignment import has_numbered_columns, paired
from proxmcmc.tables.arrays import column_names
from proxmcmc.tables.encoding import Encoding
from proxmcmc.tables.meaning import name_of
from proxmcmc.tables.survival import checked_survival, stratum_codes, time_and_event, with_strata
from proxmcmc.tables.weights import count_rows


@dataclass(kw_only=True, eq=False, repr=False)
class PenalizedCox(Penalized):
    """Cox's proportional hazards, for right-censored times, under any penalty and constraints.

    y is a data frame with the columns "time" and "event", or a structured array as in
    scikit-survival. An event is 1 or True. Tied times go by Efron's rule. The other parameters are
    those of `PenalizedClassifier`, and `fit_intercept` has no effect.

    Parameters
    ----------
    strata : column name or list of them, optional
        Columns of X, which must be a data frame. They are no predictors: each combination of their
        values has a baseline hazard of its own.

    Attributes
    ----------
    coef_ : ndarray
        The posterior means of the log hazard ratios.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame(rng.normal(size=(200, 3)), columns=["a", "b", "c"])
    >>> time = rng.exponential(np.exp(-X.a))
    >>> y = pd.DataFrame({"time": time.clip(max=2), "event": time < 2})
    >>> fit = PenalizedCox(select=True, random_state=0).fit(X, y)
    >>> list(fit.selected().index), fit.predict_survival(X, [0.5, 1.0]).shape
    (['a'], (200, 2))
    """

    strata: Any = None

    def hazard_ratios(self, level: float = 0.95) -> pd.DataFrame:
        """For one unit more of each column: ratio, which is exp(coef_), lower and upper."""
        ratios = hazard_ratios(self.summary(level)[: len(self.coef_)])
        return ratios.set_axis(["ratio", "lower", "upper"], axis=1)

    def predict(self, X: Any, offset: Any = None) -> np.ndarray:
        """The log hazard, relative to the average row of the fit."""
        return super().predict(X, offset)

    def predict_interval(self, X: Any, level: float = 0.95, *, offset: Any = None) -> np.ndarray:
        """Credible intervals for `predict`, of shape (n, 2)."""
        return self._at(X, offset).interval(level)

    def predict_survival(self, X: Any, times: Any, *, offset: Any = None) -> np.ndarray:
        """The probability of no event up to and at each time, of shape (n, len(times))."""
        return self._survival(X, times, None, offset)

    def survival_interval(
        self, X: Any, times: Any, level: float = 0.95, *, offset: Any = None
    ) -> np.ndarray:
        """Pointwise credible bands for `predict_survival`, of shape (n, len(times), 2)."""
        return self._survival(X, times, checks.probability("level", level), offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """Harrell's concordance of `predict`, among pairs from one stratum."""
        X, y, weights, offset = paired(X, True, y=y, sample_weight=sample_weight, offset=offset)
        strata, risk = self._strata_of(X), self.predict(X, offset)
        codes = 0 if strata is None else stratum_codes(strata)[0]
        return concordance(with_strata(self._response(y, len(risk)).values, codes, weights), risk)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = tags.regressor_tags = None
        return tags

    def _response(self, y: Any, rows: int) -> Response:
        time, event = time_and_event(y)
        if len(time) != rows:
            raise InputError(f"X and y have different lengths: {rows} and {len(time)} rows.")
        return Response(name_of(time, "time"), checked_survival(time, event), FAMILIES["cox"])

    def _fit_rows(self, X: Any, y: Any, offset: Any, weights: Any) -> None:
        if lazy.is_lazy(X):
            raise InputError("Every draw needs every row, so call .compute() on X and y.")
        strata, free = None, self.unpenalized
        if np.size(self.strata) and self.strata is not None:
            if not isinstance(X, pd.DataFrame):
                raise InputError("strata names columns of X, so X must be a data frame.")
            names, numbered = column_names(X, 0, "x"), has_numbered_columns(X)
            whole = Encoding(names, names, {})
            chosen, free = whole.named(self.strata, numbered), whole.named(free, numbered)
            X, strata, free = X.loc[:, ~chosen], X.loc[:, chosen], np.array(names)[free & ~chosen]
        table = checked_predictors(self, X, self.baseline, checks.flag("impute", self.impute))
        response = self._response(y, count_rows(table.values))
        response = response._replace(offset=offset, weights=weights)
        analysis = replace(
            self._analysis(General(self.penalty, self.constraints)), fit_intercept=True
        )
        self._keep_regression(analysis.fit_survival(table, response, free, strata), response)

    def _strata_of(self, X: Any) -> pd.DataFrame | None:
        if not (names := cast(Survival, self._result().kind).strata):
            return None
        if not set(names) <= set(map(str, getattr(X, "columns", ()))):
            raise InputError(f"X must be a data frame with the strata {checks.listing(names)}.")
        return X.rename(columns=str)[names]

    def _at(self, X: Any, offset: Any) -> Prediction:
        names = cast(Survival, self._result().kind).strata
        X, offset = paired(X, True, offset=offset)
        if isinstance(X, pd.DataFrame):
            X = X.loc[:, [str(name) not in names for name in X.columns]]
        return super()._at(X, offset)

    def _survival(self, X: Any, times: Any, level: float | None, offset: Any) -> np.ndarray:
        (X,), result = paired(X, True), self._result()
        rows, kind = self._at(X, offset).responses, cast(Survival, result.kind)
        return kind.survival(result.draws, rows, self._strata_of(X), times, level)
