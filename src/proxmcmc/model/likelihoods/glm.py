"""Generalised linear models."""

from typing import Self

import numpy as np

from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.base import Family
from proxmcmc.model.likelihoods.base import Likelihood, Quadratic

_LARGEST_SPREAD = 2.0  # of the ridge fit's coefficients, which would diverge on separable classes


class GeneralizedLinear(Likelihood):
    """y ~ family(η), with η = offset + X @ coef + F @ (free − mixing @ coef).

    F holds the unpenalised columns, whose own coefficients are the bracket. `mixing` regresses X on
    F, which makes "free" and "coef" nearly independent. A ridge fit by reweighted least squares
    gives those weights, the start, and the quadratic for whitening.
    """

    def __init__(
        self,
        family: Family,
        X: np.ndarray,
        F: np.ndarray,
        y: np.ndarray,
        offset: np.ndarray,
        weights: np.ndarray | None = None,
    ) -> None:
        self.family, self.F, self.y, self.offset = family, F, y, offset
        self.weights = 1.0 if weights is None else weights
        left, singular, right = np.linalg.svd(X, full_matrices=False)
        eta, spread = family.link(y), np.sqrt(1 / X.shape[1])
        for _ in range(25):
            score, information, own = family.working(y, eta)
            score, information = self.weights * score, self.weights * information
            root = np.sqrt(np.maximum(information, 1e-12 * information.max()))[:, None]
            table = np.column_stack([left * singular, eta - offset + score / root[:, 0] ** 2])
            mixing = np.linalg.lstsq(root * F, root * table)[0]
            rest = root * (table - F @ mixing)
            u, s, v = np.linalg.svd(rest[:, :-1], full_matrices=False)
            projected, shares = rest[:, -1] @ u, s**2 / (s**2 + spread**-2)
            coef = s * projected / (s**2 + spread**-2) @ v
            fitted = offset + (table - F @ mixing)[:, :-1] @ coef + F @ mixing[:, -1]
            eta = eta + np.clip(fitted - eta, -3, 3) if family.noise is None else fitted
            # MacKay's update of the ridge, kept from collapsing, and from interpolating wide data.
            wanted = np.sqrt((coef @ coef + 0.01) / (shares.sum() + 1))
            if shares.sum() < len(y) / 2 or wanted < spread:
                spread = wanted if family.noise else min(wanted, _LARGEST_SPREAD)
        self.mixing = mixing[:, :-1] @ right
        self.X = X - F @ self.mixing
        self.begin = own | {"coef": coef @ right, "free": mixing[:, -1]}
        unit = np.sqrt(own[family.noise]) if family.noise else 1.0
        self.spectrum = v @ right, s * unit, projected * unit

    def __call__(self, values: Values) -> Array:
        eta = self.offset + self.X @ values["coef"].ravel()
        if "free" in values:
            eta += self.F @ values["free"]
        return self.family.log_likelihood(self.y, self.weights, eta[None], values)

    def quadratic(self, name: str) -> Quadratic | None:
        return Quadratic(self.family.noise, *self.spectrum) if name == "coef" else None

    def start(self) -> Values:
        return self.begin

    def slopes(self, values: Values) -> np.ndarray:
        """At one draw: the coefficients of the columns of X and then F, for each predictor."""
        coef = values["coef"].ravel()
        return np.concatenate([coef, values.get("free", coef[:0]) - self.mixing @ coef])[None]

    def refilled(self, columns: np.ndarray, entries: np.ndarray) -> Self:
        """With other entries in some of those columns."""
        X, F, size = self.X.copy(), self.F.copy(), self.X.shape[1]
        if (free := columns >= size).any():
            F[:, columns[free] - size] = entries[free].T
            X -= (F - self.F) @ self.mixing
        X[:, columns[~free]] = entries[~free].T - F @ self.mixing[:, columns[~free]]
        return self._replace(X=X, F=F)
