"""A regression's data in standardised units, and the way back to the user's."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError, warn
from proxmcmc.estimators.scaling import fit_scaling
from proxmcmc.model.likelihoods.gaussian import GaussianRegression
from proxmcmc.posterior.posterior import Posterior


class Design:
    """The model sees only the columns in `kept`, as a parameter of shape `shape`. A coefficient in
    the user's units is `units` times the model's.

    The intercept and the coefficients of Z have flat priors, so they are integrated out, at the
    cost of one row each. Given the rest they are normal, and `restore` draws them exactly.

    Parameters
    ----------
    X : ndarray of shape (n, p) or (n, q, r)
        The entries of a matrix share one scale and are all kept, which preserves its rank.
    names, z_names : sequence of str
        Of the columns of X, if it has two axes, and of Z.
    """

    def __init__(
        self,
        X: np.ndarray,
        y: np.ndarray,
        names: Sequence[str] = (),
        Z: np.ndarray | None = None,
        z_names: Sequence[str] = (),
        *,
        fit_intercept: bool,
        standardize: bool,
    ) -> None:
        self.names, self._z_names = tuple(names), tuple(z_names)
        self._rows, self._fit_intercept, self._full_shape = len(y), fit_intercept, X.shape[1:]
        if not fit_scaling(y, centre=True, scale=False).varies:
            raise InputError(
                f"The response is constant ({y[0]:g}), so there is nothing to explain."
            )
        # Rounding depends on the memory layout, and a seed should give the same draws for both.
        flat = np.ascontiguousarray(X.reshape(len(X), -1))
        Z = np.zeros((len(y), 0)) if Z is None else np.ascontiguousarray(Z)
        self._x = fit_scaling(flat, centre=fit_intercept, scale=standardize)
        self._y = fit_scaling(y, centre=fit_intercept, scale=standardize)
        self._z = fit_scaling(Z, centre=fit_intercept, scale=True)
        if not self._x.varies.any():
            raise InputError("Every column of X is constant, so none can explain the response.")
        self.kept = self._x.varies | (X.ndim > 2)
        if X.ndim > 2:
            self._x = self._x.pooled()
        elif not self.kept.all():
            warn(
                f"Constant columns: {listing(np.array(names)[~self.kept])}. The data say nothing "
                "about their coefficients, which are left out of the model and reported as 0."
            )
        self.shape = X.shape[1:] if X.ndim > 2 else (int(self.kept.sum()),)
        self.units = (self._y.scale / self._x.scale)[self.kept]
        parts = [self._z.apply(Z), self._x.apply(flat)[:, self.kept], self._y.apply(y)]
        triangle, free = np.asarray(np.linalg.qr(np.column_stack(parts), mode="r")), Z.shape[1]
        count = len(y) - fit_intercept - free
        if count < 1:
            raise InputError(f"{len(y)} rows are too few for {free} unpenalised covariates.")
        self._free = triangle[:free]
        if (lost := np.abs(np.diag(self._free)) < 1e-8 * np.sqrt(len(y))).any():
            raise InputError(
                f"The unpenalised covariates {listing(np.array(z_names)[lost])} are constant, or "
                "combinations of the ones before them. Remove them."
            )
        self.likelihood = GaussianRegression(triangle[free:, free:], count)

    def require_identified(self, unpenalised: np.ndarray) -> None:
        """Refuse directions, one to a row, that neither a penalty nor the data would bound."""
        likelihood = self.likelihood
        seen = likelihood.singular[:, None] * (likelihood.directions @ unpenalised.T)
        if len(unpenalised) and np.linalg.matrix_rank(seen, rtol=1e-8) < len(unpenalised):
            raise InputError(
                "The columns that have no penalty are linearly dependent, or outnumber the rows, "
                "so the posterior would be improper. Remove one of them, or penalise them."
            )

    def restore(self, posterior: Posterior) -> Posterior:
        """The posterior of all coefficients, the intercept and σ², in the user's units."""
        size, free = posterior["sigma2"].shape, len(self._free)
        beta, sigma = posterior["coef"].reshape(*size, -1), np.sqrt(posterior["sigma2"])
        rng = np.random.default_rng(posterior.seed)
        coef = np.zeros((*size, len(self.kept)))
        coef[..., self.kept] = beta * self.units
        draws = {"coef": coef.reshape(*size, *self._full_shape)}
        labels = {"coef": (self.names,)} if self.names else {}
        fitted = coef @ self._x.centre
        if free:
            noise = sigma[..., None] * rng.standard_normal((*size, free))
            right = self._free[:, -1] - beta @ self._free[:, free:-1].T + noise
            gamma = solve_triangular(self._free[:, :free], right.reshape(-1, free).T).T
            draws["gamma"] = gamma.reshape(*size, free) * self._y.scale / self._z.scale
            labels["gamma"] = (self._z_names,)
            fitted += draws["gamma"] @ self._z.centre
        noise = sigma * self._y.scale / np.sqrt(self._rows) * rng.standard_normal(size)
        draws["intercept"] = (
            self._y.centre - fitted + noise if self._fit_intercept else np.zeros(size)
        )
        draws["sigma2"] = posterior["sigma2"] * self._y.scale**2
        return Posterior(draws | {"alpha": posterior["alpha"]}, labels, posterior._run)
