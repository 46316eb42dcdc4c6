"""The log-contrast model for compositions."""

from dataclasses import dataclass
from typing import Any

from proxmcmc._core.distributions import Distribution
from proxmcmc.analyses.regression import Response
from proxmcmc.analyses.structures import ZeroSum
from proxmcmc.estimators.linear import EitherOutcome, TableModel
from proxmcmc.estimators.selecting import Selecting
from proxmcmc.posterior.result import Result
from proxmcmc.tables.encoding import Encoded


@dataclass(kw_only=True, eq=False, repr=False)
class CompositionalLasso(TableModel, EitherOutcome, Selecting):
    """A lasso on the logarithms of parts of a whole, with coefficients that sum to zero.

    Only ratios of parts matter, so counts and proportions give the same answer. The logarithms
    share one scale. With ``select=True`` the chosen parts sum to zero. The other parameters, and
    the attributes, are those of `Lasso`.

    Parameters
    ----------
    covariates : list of column names or positions, optional
        The columns that are not parts. They get no logarithm, penalty or constraint, and only they
        can be imputed.
    family : {"auto", "gaussian", "binomial"}
        "auto" is "binomial" if y has two values; see `PenalizedClassifier`.
    pseudocount : float, optional
        What replaces a zero, in the units of the data. Default: half of its row's smallest positive
        part, which for counts is usually 0.5; or, if that is less, half of the smallest share that
        its own part has in any row. So a zero never outranks an observed share of that part.
    """

    covariates: Any = None
    family: str = "auto"
    pseudocount: float | None = None
    sigma2_prior: Distribution | None = None

    _linear_in_X = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = self.covariates is None
        return tags

    def _analyse(self, X: Encoded, y: Response) -> Result:
        return self._analysis(ZeroSum()).fit_composition(X, y, self.covariates, self.pseudocount)
