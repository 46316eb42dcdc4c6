"""What the regression estimators share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np
from sklearn.utils import ClassifierTags, RegressorTags
from sklearn.utils.metaestimators import available_if

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc.analyses.regression import RegressionAnalysis, Response, family_for
from proxmcmc.analyses.structures import Structure
from proxmcmc.estimators.base import PosteriorEstimator
from proxmcmc.estimators.conventions import third_is_not_weights, warn_of_unstratified_folds
from proxmcmc.estimators.validation import (
    checked_labels,
    checked_new_rows,
    checked_predictors,
    checked_response,
    refuse_missing,
)
from proxmcmc.families import FAMILIES
from proxmcmc.posterior.kinds.regression import TableRegression
from proxmcmc.posterior.result import Prediction, Result
from proxmcmc.tables import lazy
from proxmcmc.tables.alignment import paired
from proxmcmc.tables.encoding import Encoded
from proxmcmc.tables.meaning import name_of
from proxmcmc.tables.weights import checked_weights, count_rows, without_zeros


@dataclass(kw_only=True, eq=False, repr=False)
class LinearModel(PosteriorEstimator):
    """A regression of any family. It is a classifier if that family's response is a class."""

    fit_intercept: bool = True

    _cloned = False  # as for a fold

    def __sklearn_clone__(self) -> Self:
        clone = super().__sklearn_clone__()
        clone._cloned = True
        return clone

    def coef_interval(self, level: float = 0.95) -> np.ndarray:
        """Equal-tailed credible intervals: the shape of `coef_`, then (lower, upper)."""
        return self._fitted().interval("coef", level)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        if self._classifies():
            tags.estimator_type = "classifier"
            tags.classifier_tags = ClassifierTags(multi_class=False)
        else:
            tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags()
        return tags

    def _family_name(self) -> str:
        """Checked. It may be "auto"."""
        return "gaussian"

    def _classifies(self) -> bool:
        return hasattr(self, "classes_")

    def _analysis(self, structure: Structure) -> RegressionAnalysis:
        return RegressionAnalysis(structure, self._settings(), self._priors(), self.fit_intercept)

    def _response(self, y: Any, rows: int) -> Response:
        family = family_for(self._family_name(), y)
        values = (checked_labels if family.labelled else checked_response)(y, rows)
        return Response(name_of(y, "y"), values, family)

    def _keep_regression(self, result: Result, y: Response) -> None:
        draws = self._keep(result).draws
        self.coef_ = draws.mean("coef")
        for name in ("intercept", "cutpoints", "classes"):
            self.__dict__.pop(f"{name}_", None)
            if name in draws:
                mean = draws.mean(name)
                setattr(self, f"{name}_", mean if mean.ndim else float(mean))
        if y.family.labelled:
            self.classes_ = y.classes()[0]

    def _predict(self, prediction: Prediction) -> np.ndarray:
        if not hasattr(self, "classes_"):
            return prediction.mean()
        return self.classes_[self._probabilities(prediction).argmax(axis=1)]

    def _probabilities(self, prediction: Prediction) -> np.ndarray:
        mean = prediction.mean()
        return mean if mean.ndim == 2 else np.column_stack([1 - mean, mean])

    def _score(self, prediction: Prediction, y: Any, sample_weight: Any) -> float:
        from sklearn.metrics import accuracy_score, r2_score  # slow to import

        refuse_missing(y)
        metric = accuracy_score if hasattr(self, "classes_") else r2_score
        return float(metric(y, self._predict(prediction), sample_weight=sample_weight))


class EitherOutcome(LinearModel):
    """For a Gaussian or a binary response. "auto" is binary if y has two values."""

    family: str

    def _response(self, y: Any, rows: int) -> Response:
        response = super()._response(y, rows)
        if self._cloned and self._warns and self.family == "auto" and response.family.binary:
            warn_of_unstratified_folds()
        return response

    def _family_name(self) -> str:
        return checks.one_of("family", self.family, ("auto", "gaussian", "binomial"))

    def _classifies(self) -> bool:
        return self.family == "binomial" or super()._classifies()


@dataclass(kw_only=True, eq=False, repr=False)
class TableModel(LinearModel):
    """`coef` has an entry for each encoded column, penalised or not, in the table's order. In
    `summary`, a parameter that has the name of a column is suffixed with " (model)"."""

    baseline: Mapping[Any, Any] | None = None
    impute: bool = False

    _linear_in_X: ClassVar[bool] = True  # so that a sparse one can stay so

    @third_is_not_weights("offset")
    def fit(self, X: Any, y: Any, offset: Any = None, *, sample_weight: Any = None) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        X : array, sparse matrix, or pandas, polars or Arrow table of shape (n, p)
            A text or categorical column gets a coefficient for each level but its baseline.
            pandas objects are paired by their indexes. A sparse matrix stays so with `select`.
            With a Gaussian response, X and y may be Dask arrays, or a Dask data frame and series,
            of numbers. They are read in one pass, and the rows are not kept.
        y : array_like of shape (n,)
        offset : array_like of shape (n,), optional
            Added to the linear predictor. For counts, the logarithm of the exposure.
        sample_weight : array_like of shape (n,), optional
            How often each row was seen: a weight of 2 gives the posterior of that row twice. Survey
            weights are something else, and the intervals do not allow for a sampling design.
        """
        with self._fitting():
            sparse = self._linear_in_X and self._priors().select
            X, y, offset, weights = paired(
                X, sparse, y=y, offset=offset, sample_weight=sample_weight
            )
            if not lazy.is_lazy(X) and weights is not None:
                weights = checked_weights(weights, count_rows(X))
                weights, X, y, offset = without_zeros(weights, X, y, offset)
            self._fit_rows(X, y, offset, weights)
        return self

    def _fit_rows(self, X: Any, y: Any, offset: Any, weights: Any) -> None:
        table = checked_predictors(self, X, self.baseline, checks.flag("impute", self.impute))
        response = (
            self._lazy_response(y)
            if lazy.is_lazy(X)
            else self._response(y, count_rows(table.values))
        )
        response = response._replace(offset=offset, weights=weights)
        self._keep_regression(self._analyse(table, response), response)

    def predict(self, X: Any, offset: Any = None) -> np.ndarray:
        """The posterior mean of the response; for classes, the most probable."""
        return self._predict(self._at(X, offset))

    @available_if(lambda self: self._classifies())
    def predict_proba(self, X: Any, offset: Any = None) -> np.ndarray:
        """The posterior probability of each of `classes_`, of shape (n, classes)."""
        return self._probabilities(self._at(X, offset))

    @available_if(lambda self: not self._classifies())
    def predict_interval(self, X: Any, level: float = 0.95, *, offset: Any = None) -> np.ndarray:
        """Intervals for a new observation at each row, noise included, of shape (n, 2)."""
        return self._at(X, offset).interval(level)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """The R² of `predict`; for classes, its accuracy."""
        X, y, sample_weight, offset = paired(
            X, True, y=y, sample_weight=sample_weight, offset=offset
        )
        return self._score(self._at(X, offset), y, sample_weight)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse, tags.input_tags.allow_nan = True, self.impute is True
        return tags

    def _analysis(self, structure: Structure) -> RegressionAnalysis:
        return replace(super()._analysis(structure), impute=self.impute)

    def _analyse(self, X: Encoded, y: Response) -> Result:
        raise NotImplementedError

    def _lazy_response(self, y: Any) -> Response:
        family = FAMILIES.get(self._family_name())
        if family is None or not family.conjugate:
            raise InputError(
                "Only family='gaussian' can be fitted from Dask, since the others need every row "
                "for every draw. Set it, or call .compute() on X and y."
            )
        return Response(name_of(y, "y") if hasattr(y, "divisions") else "y", y, family)

    def _at(self, X: Any, offset: Any) -> Prediction:
        result = self._result()
        X, offset = paired(X, self._linear_in_X, offset=offset)
        kind = cast(TableRegression, result.kind)
        return result.at(checked_new_rows(self, X, kind.encoding, kind.impute), offset)
