"""The named lassos."""

from dataclasses import dataclass
from typing import Any

from proxmcmc._core.distributions import Distribution
from proxmcmc.analyses.regression import Response
from proxmcmc.analyses.structures import Equations, Groups, Structure
from proxmcmc.estimators.linear import TableModel
from proxmcmc.estimators.selecting import Selecting
from proxmcmc.posterior.result import Result
from proxmcmc.tables.encoding import Encoded


@dataclass(kw_only=True, eq=False, repr=False)
class Lasso(TableModel, Selecting):
    """Linear regression with credible intervals, under an L1 penalty whose strength is learned.

    The coefficients are uniform on {‖coef‖₁ ≤ α}, and α has a prior of its own. The priors apply to
    the standardised data; every result but α is reported in the data's own units.

    Parameters
    ----------
    select : bool, default False
        Take a prior with exact zeros instead, for a few effects among many columns. Their number
        is learned, and so is α, which is then the size of a typical effect. A text column enters or
        leaves whole.
    expected_nonzero : float, optional
        With `select`, the prior mean of the number of effects. By default few are favoured.
    alpha_prior : distribution, optional
        Default: ``InverseGamma(shape=1, scale=1)``; with `select`, ``Gamma(shape=2, scale=0.5)``.
    normalize_prior : bool, default True
        Divide the flat prior by its volume, so that `alpha_prior` is α's marginal prior.
    sigma2_prior : distribution, optional
        Default: ``InverseGamma(shape=0.01, scale=0.01 * s2)``, where s2 is the least-squares
        residual variance, or the variance of y if least squares leaves no residual. With `select`
        the scale is next to zero.
    standardize : bool, default True
        Scale the columns and the response to unit variance (unit mean square, with no intercept).
    fit_intercept : bool, default True
        The intercept has a flat prior and no penalty.
    baseline : dict, optional
        Like ``{"diet": "usual"}``: the level against which a text column's others are reported. By
        default it is the first. The prior is the same for all levels, whichever it is.
    impute : bool, default False
        Keep rows in which X has gaps, in numbers or labels. They are drawn along with the
        coefficients, so the intervals allow for them, if they are missing at random. New rows may
        then have gaps too.
    draws, warmup, chains, smoothing, sampler, progress, executor, checkpoint
        As in `proxmcmc.sample`. Unless `smoothing` or `sampler` is given, the exact posterior is
        sampled by Gibbs steps wherever they apply and are quicker than NUTS.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional

    Attributes
    ----------
    coef_, intercept_
        Posterior means. With `select` they are averaged over the sets of columns.
    prob_nonzero_ : ndarray
        With `select`, the probability that each coefficient is not zero.
    posterior_ : Posterior
        Draws of "coef", "intercept", "sigma2" and "alpha"; with `select`, also of "n_nonzero".

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> table = Lasso(random_state=0).fit(X, y).summary()
    >>> bool(table.loc["bmi", "lower"] > 0)
    True
    >>> list(Lasso(select=True, random_state=0).fit(X, y).selected().index[:2])
    ['bmi', 'bp']
    """

    sigma2_prior: Distribution | None = None

    def _analyse(self, X: Encoded, y: Response) -> Result:
        return self._analysis(Structure()).fit_table(X, y)


@dataclass(kw_only=True, eq=False, repr=False)
class GroupLasso(TableModel, Selecting):
    """Linear regression that shrinks groups of coefficients together.

    The penalty is Σ w_g·‖coef_g‖₂ on the standardised columns. With ``select=True`` whole groups
    are zero. The other parameters, and the attributes, are those of `Lasso`.

    Parameters
    ----------
    groups : sequence or dict, optional
        One label for each column, in order or by column name. Default: a group for each column.
        A text column's indicators all get its label.
    weights : sequence or dict, optional
        One for each group, by label or in the order of the sorted labels. Zero leaves a group
        unpenalised. Default: the square root of the group's size.
    """

    groups: Any = None
    weights: Any = None
    sigma2_prior: Distribution | None = None

    def _analyse(self, X: Encoded, y: Response) -> Result:
        return self._analysis(Groups(X.encoding.sources, self.groups, self.weights)).fit_table(X, y)


@dataclass(kw_only=True, eq=False, repr=False)
class ConstrainedLasso(TableModel, Selecting):
    """The lasso under linear equations, A @ coef = b, which hold in every draw.

    The other parameters, and the attributes, are those of `Lasso`, but `select` is refused.

    Parameters
    ----------
    A : array_like of shape (m, p) or (p,), optional
        In the data's own units. A data frame, series or dict is matched to X by name, with zeros
        for the columns it lacks. Redundant rows are accepted.
        Default: the coefficients sum to `b`.
    b : array_like of shape (m,) or a number, default 0
    """

    A: Any = None
    b: Any = None
    sigma2_prior: Distribution | None = None

    def _analyse(self, X: Encoded, y: Response) -> Result:
        return self._analysis(Equations(self.A, self.b)).fit_table(X, y)
