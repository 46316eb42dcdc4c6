"""The named lassos."""

from proxmcmc.estimators.design import Design
from proxmcmc.estimators.regression import LinearRegression
from proxmcmc.model.terms import Term
from proxmcmc.penalties import L1


class Lasso(LinearRegression):
    """Linear regression with credible intervals, under an L1 penalty whose strength is learned.

    The coefficients are uniform on {‖coef‖₁ ≤ α}, and α has a prior of its own. The priors apply to
    the standardised data; every result but α is reported in the data's own units.

    Parameters
    ----------
    alpha_prior : distribution, optional
        Default: ``InverseGamma(shape=1, scale=1)``.
    normalize_prior : bool, default True
        Divide the flat prior by its volume, so that `alpha_prior` is α's marginal prior.
    sigma2_prior : distribution, optional
        Default: ``InverseGamma(shape=0.01, scale=0.01 * s2)``, where s2 is the least-squares
        residual variance, or the variance of y if least squares leaves no residual.
    standardize : bool, default True
        Scale the columns and the response to unit variance (unit mean square, with no intercept).
    fit_intercept : bool, default True
        The intercept has a flat prior and no penalty.
    draws, warmup, chains, smoothing, sampler, progress
        As in `proxmcmc.sample`.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional

    Attributes
    ----------
    coef_, intercept_
        Posterior means. They are shrunk, but never exactly zero.
    posterior_ : Posterior
        Draws of "coef", "intercept", "sigma2" and "alpha".

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> table = Lasso(random_state=0).fit(X, y).summary()
    >>> bool(table.loc["bmi", "lower"] > 0)
    True
    """

    def _coef_priors(self, design: Design) -> list[Term]:
        return [self._epigraph("coef", L1())]
