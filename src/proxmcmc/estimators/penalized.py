"""Regression with any response, penalty and constraints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.distributions import Distribution
from proxmcmc._core.errors import InputError
from proxmcmc.analyses.regression import Response
from proxmcmc.analyses.structures import General
from proxmcmc.estimators.conventions import warn_of_unsorted_classes
from proxmcmc.estimators.linear import TableModel
from proxmcmc.estimators.selecting import Selecting
from proxmcmc.families import FAMILIES
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.posterior.result import Result
from proxmcmc.sets._base import BaseSet
from proxmcmc.tables.encoding import Encoded


@dataclass(kw_only=True, eq=False, repr=False)
class Penalized(TableModel, Selecting):
    penalty: BasePenalty | None = None
    constraints: Sequence[BaseSet] | None = None
    unpenalized: Any = None

    def _analyse(self, X: Encoded, y: Response) -> Result:
        analysis = self._analysis(General(self.penalty, self.constraints))
        return analysis.fit_table(X, y, self.unpenalized)


@dataclass(kw_only=True, eq=False, repr=False)
class PenalizedRegressor(Penalized):
    """Regression of a measurement or a count, under any penalty and constraints.

    The other parameters, and the attributes, are those of `Lasso`. ``select=True`` serves every
    family, the penalties L1 and GroupL2, and the constraint NonNegative.

    Parameters
    ----------
    family : {"gaussian", "student_t", "poisson", "negative_binomial"}
        Counts have a log link. "student_t" adds draws of "nu", its degrees of freedom, with the
        prior Gamma(shape=2, rate=0.1). "negative_binomial" has variance μ + dispersion·μ², and adds
        draws of "dispersion", whose square root has a half-normal prior.
    penalty : a member of `proxmcmc.penalties`, default L1()
        It applies to the standardised coefficients.
    constraints : list of members of `proxmcmc.sets`, optional
        In the data's own units.
    unpenalized : list of column names or positions, optional
        These get flat priors. The penalty and the constraints see only the other columns, in order.

    Examples
    --------
    >>> import numpy as np, proxmcmc as px
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 2))
    >>> counts = rng.poisson(np.exp(X @ [0.5, 0.0]))
    >>> model = PenalizedRegressor(family="poisson", constraints=[px.sets.NonNegative()])
    >>> model.set_params(random_state=0).fit(X, counts).coef_interval().min() > 0
    np.True_
    """

    family: str = "gaussian"
    sigma2_prior: Distribution | None = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family in ("poisson", "negative_binomial")
        return tags

    def _family_name(self) -> str:
        families = [
            name for name, family in FAMILIES.items() if family.simple and not family.binary
        ]
        return checks.one_of("family", self.family, families)


@dataclass(kw_only=True, eq=False, repr=False)
class PenalizedClassifier(Penalized):
    """Regression of a class, under any penalty and constraints: logistic for two, and multinomial
    or ordinal for more.

    The parameters are those of `PenalizedRegressor`, without `family` and `sigma2_prior`. The
    default prior on α is ``Gamma(shape=2, scale=2.5)``, whose light tail keeps the coefficients
    finite when the classes can be separated. For k unordered classes its scale is k − 1 times that.

    Of three or more unordered classes, each has a row of coefficients, to which the penalty and the
    constraints apply. Unless there are constraints, each column's sum to zero over the classes.
    With ``select=True`` a column matters to all classes or to none.

    Parameters
    ----------
    ordered : bool, default False
        Proportional odds: P(y > class k) = expit(X @ coef − cutpoints[k]). The order is the one
        that a categorical y declares, or that of numbers.

    Attributes
    ----------
    classes_ : ndarray
        Sorted, or in their order. Of two, the coefficients are log odds of the second.
    coef_ : ndarray of shape (p,) or (classes, p)
    intercept_, cutpoints_
        The second stands in for the first if the classes are ordered.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> PenalizedClassifier(select=True, random_state=0).fit(X, y).coef_.shape
    (3, 4)
    """

    ordered: bool = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = True
        return tags

    def _family_name(self) -> str:
        return "binomial"

    def _classifies(self) -> bool:
        return True

    def _response(self, y: Any, rows: int) -> Response:
        response = super()._response(y, rows)
        if not checks.flag("ordered", self.ordered):
            several = len(np.unique(response.values)) > 2
            return response._replace(family=FAMILIES["multinomial"]) if several else response
        column = y.iloc[:, 0] if hasattr(y, "columns") else y
        order = getattr(getattr(column, "dtype", None), "categories", None)
        declared = order is not None and (column.dtype.ordered or not order.is_monotonic_increasing)
        if not declared and isinstance(response.values[0], str):
            raise InputError(
                f"y holds {checks.listing(np.unique(response.values))}, in no declared order. Make "
                "it pd.Categorical(y, categories=[…], ordered=True), with the lowest first."
            )
        response = response._replace(family=FAMILIES["ordinal"], order=order if declared else None)
        classes = response.classes()[0]
        if self._cloned and self._warns and not np.array_equal(classes, np.sort(classes)):
            warn_of_unsorted_classes()
        return response
