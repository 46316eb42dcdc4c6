"""Regression with any response, penalty and constraints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from proxmcmc._core import checks
from proxmcmc.estimators.design import Design
from proxmcmc.estimators.linear import NoisyModel
from proxmcmc.estimators.tabular import TableModel
from proxmcmc.model.terms import Constraint, Term
from proxmcmc.penalties import L1
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.sets._base import BaseSet
from proxmcmc.sets._units import InUnits


@dataclass(kw_only=True, eq=False, repr=False)
class _Penalized(TableModel):
    penalty: BasePenalty | None = None
    constraints: Sequence[BaseSet] | None = None
    unpenalized: Any = None

    def _unpenalised(self) -> Any:
        return self.unpenalized

    def _keeps_constant_columns(self) -> bool:
        return self.penalty is not None or bool(self.constraints)

    def _coef_priors(self, design: Design, units: np.ndarray) -> list[Term]:
        epigraph = self._epigraph("coef", L1() if self.penalty is None else self.penalty)
        sets = self.constraints if isinstance(self.constraints, Sequence) else [self.constraints]
        stated = [
            checks.instance("Each of constraints", item, BaseSet, "px.sets.NonNegative()")
            for item in sets
            if item is not None
        ]
        if not stated:
            design.require_identified(
                epigraph.penalty._bind(design.shape)._null_space(design.shape)
            )
        return [epigraph, *(Constraint("coef", InUnits(item, units)) for item in stated)]


@dataclass(kw_only=True, eq=False, repr=False)
class PenalizedRegressor(_Penalized, NoisyModel):
    """Regression of a measurement or a count, under any penalty and constraints.

    The other parameters, and the attributes, are those of `Lasso`.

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
    >>> import proxmcmc as px
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 2))
    >>> counts = rng.poisson(np.exp(X @ [0.5, 0.0]))
    >>> model = PenalizedRegressor(family="poisson", constraints=[px.sets.NonNegative()])
    >>> model.set_params(random_state=0).fit(X, counts).coef_interval().min() > 0
    np.True_
    """

    family: str = "gaussian"

    def _family_for(self, y: Any) -> str:
        families = ("gaussian", "student_t", "poisson", "negative_binomial")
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

    def _family_for(self, y: Any) -> str:
        return "binomial"

    def _is_binary(self) -> bool:
        return True
