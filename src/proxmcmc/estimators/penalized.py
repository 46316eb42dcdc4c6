"""Regression with any response, penalty and constraints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from proxmcmc._core import checks
from proxmcmc._core.distributions import Distribution
from proxmcmc.analyses.regression import Response
from proxmcmc.analyses.structures import General
from proxmcmc.estimators.linear import TableModel
from proxmcmc.estimators.selecting import Selecting
from proxmcmc.families import FAMILIES
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.posterior.result import Result
from proxmcmc.sets._base import BaseSet
from proxmcmc.tables.encoding import Encoded


@dataclass(kw_only=True, eq=False, repr=False)
class _Penalized(TableModel, Selecting):
    penalty: BasePenalty | None = None
    constraints: Sequence[BaseSet] | None = None
    unpenalized: Any = None

    def _analyse(self, X: Encoded, y: Response) -> Result:
        analysis = self._analysis(General(self.penalty, self.constraints))
        return analysis.fit_table(X, y, self.unpenalized)


@dataclass(kw_only=True, eq=False, repr=False)
class PenalizedRegressor(_Penalized):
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
        families = [name for name, family in FAMILIES.items() if not family.binary]
        return checks.one_of("family", self.family, families)


@dataclass(kw_only=True, eq=False, repr=False)
class PenalizedClassifier(_Penalized):
    """Logistic regression of two classes, under any penalty and constraints.

    The parameters are those of `PenalizedRegressor`, without `family` and `sigma2_prior`. The
    default prior on α is ``Gamma(shape=2, scale=2.5)``, whose light tail keeps the coefficients
    finite when the classes can be separated.

    Attributes
    ----------
    classes_ : ndarray
        The two labels, sorted. The coefficients are log odds of the second.
    """

    def _family_name(self) -> str:
        return "binomial"

    def _is_binary(self) -> bool:
        return True
