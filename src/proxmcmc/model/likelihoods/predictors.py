"""Regression for the families that are not `simple`."""

from typing import Any

import numpy as np

from proxmcmc._core.deferred import jnp
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.base import WEAK_SCALE, Family
from proxmcmc.model.likelihoods.glm import GeneralizedLinear

_WEAK = WEAK_SCALE**-2


class Kronecker(Node):
    """The product of two matrices, which multiplies without being formed."""

    __array_ufunc__ = None  # so that NumPy leaves `array @ self` to it

    def __init__(self, outer: Array, inner: Array) -> None:
        self.outer, self.inner = outer, inner

    def __matmul__(self, x: Array) -> Array:
        if x.ndim == 2:
            return np.kron(self.outer, self.inner) @ x
        return (self.outer @ x.reshape(self.outer.shape[1], -1) @ self.inner.T).ravel()

    def __rmatmul__(self, x: Array) -> Array:
        return (self.outer.T @ (x.reshape(len(self.outer), -1) @ self.inner)).ravel()


class SeveralPredictors(GeneralizedLinear):
    """Each predictor that the columns drive is as in `GeneralizedLinear`. "free" holds theirs in
    turn, and then the predictors that stand alone. All of those have weak normal priors.

    The curvature between predictors is taken to be of one shape in all rows, so the set-up needs
    only matrices of the order of X. `largest` is a spread that the coefficients will not exceed.
    """

    _static = ("driven",)

    def __init__(
        self,
        family: Family,
        X: np.ndarray,
        F: np.ndarray,
        y: np.ndarray,
        offset: np.ndarray,
        weights: np.ndarray | None,
        largest: float,
    ) -> None:
        self.family, self.F, self.y, self.offset = family, F, family.prepared(y), offset
        self.weights = weights = np.ones(len(y)) if weights is None else weights
        self.driven = driven = family.widths(y)[1]
        self.basis = family.basis(driven)
        left, singular, right = np.linalg.svd(X, full_matrices=False)
        U, first = left * singular, family.start(y)
        coef, spread = np.zeros((driven, len(singular))), min(X.shape[1] ** -0.5, largest)
        free, others = np.linalg.lstsq(F, (first[:driven] - offset).T)[0].T, first[driven:, 0]
        for turn in range(30):
            eta = _stacked(np, offset + coef @ U.T + free @ F.T, others)
            score, information, _ = family.information(y, weights, eta)
            if turn % 5 == 0 or turn == 29:
                rows = np.trace(information[:driven, :driven]) / driven + 1e-12
                inverse = np.linalg.inv(rows * F.T @ F + _WEAK * np.eye(F.shape[1]))
                mixing = inverse @ (rows * F.T) @ U
                rest = U - F @ mixing
                squares, axes = np.linalg.eigh(rows * rest.T @ rest)
                sizes, sides = np.linalg.eigh(
                    information[:driven, :driven].sum(axis=2) / rows.sum()
                )
                curvature = np.maximum(np.outer(sizes, squares), 1e-12)
            slope = sides.T @ (score[:driven] @ rest - coef / spread**2) @ axes
            change = sides @ (slope / (curvature + spread**-2)) @ axes.T
            pull = score[:driven] @ F - _WEAK * free, score[driven:].sum(axis=1) - _WEAK * others
            alone = information[driven:, driven:].sum(axis=2) + _WEAK * np.eye(len(others))
            shift, more = pull[0] @ inverse - change @ mixing.T, np.linalg.solve(alone, pull[1])
            # The curvature is rough, so the step's length comes from the true one along it.
            step = _stacked(np, change @ U.T + shift @ F.T, more)
            rise = np.vdot(score[:driven] @ U - coef / spread**2, change)
            rise += np.vdot(pull[0], shift) + pull[1] @ more
            bend = np.einsum("ai,abi,bi", step, information, step) + np.sum(change**2) / spread**2
            bend += _WEAK * (np.sum(shift**2) + more @ more) + 1e-300
            length = min(rise / bend, 3 / (abs(step).max() + 1e-300))
            coef, free, others = (
                coef + length * change,
                free + length * shift,
                others + length * more,
            )
            shares = np.sum(curvature / (curvature + spread**-2))
            spread = min(np.sqrt((np.sum(coef**2) + 0.01) / (shares + 1)), largest)  # MacKay's
        self.mixing = mixing @ right
        self.X = X - F @ self.mixing
        shown = coef @ right if self.basis is None else self.basis @ coef @ right
        self.begin = {"coef": shown, "free": np.r_[(free + coef @ mixing.T).ravel(), others]}
        roots = np.sqrt(curvature)
        projected = sides.T @ (coef @ axes) * roots + sides.T @ score[:driven] @ rest @ axes / roots
        directions: Any = axes.T @ right
        if self.basis is None:
            directions = sides[0, 0] * directions
        else:
            directions = Kronecker((self.basis @ sides).T, directions)
        self.spectrum = directions, roots.ravel(), projected.ravel()

    def __call__(self, values: Values) -> Array:
        coef, free, others = self._parts(values)
        eta = _stacked(jnp, self.offset + coef @ self.X.T + free @ self.F.T, others)
        prior = _WEAK * (jnp.sum((free - coef @ self.mixing.T) ** 2) + others @ others) / 2
        return self.family.log_likelihood(self.y, self.weights, eta, values) - prior

    def slopes(self, values: Values) -> np.ndarray:
        """The last column of F is the intercept's, if any predictors stand alone."""
        coef, free, others = self._parts(values)
        driven = np.hstack([coef, free - coef @ self.mixing.T])
        return np.vstack(
            [driven, others[:, None] * np.eye(1, driven.shape[1], driven.shape[1] - 1)]
        )

    def _parts(self, values: Values) -> tuple[Array, Array, Array]:
        coef = values["coef"][None] if self.basis is None else self.basis.T @ values["coef"]
        free, count = values.get("free", coef[0, :0]), self.driven * self.F.shape[1]
        return coef, free[:count].reshape(self.driven, self.F.shape[1]), free[count:]


def _stacked(xp: Any, driven: Array, others: Array) -> Array:
    return xp.vstack([driven, xp.broadcast_to(others[:, None], (len(others), driven.shape[1]))])
