"""The factor model for matrix completion, and its Gibbs updates.

With cⱼ the unit of column j,

    Yᵢⱼ ~ N(level + cⱼ·Σₖ Uᵢₖ·sₖ·Vⱼₖ, σⱼ²),      Uᵢₖ, Vⱼₖ ~ N(0, 1).

Factor 0 has U = 1, and so holds the columns' means; its scale is N(0, reach²). Each other sₖ is
zero or N(0, 1), with a uniform prior on how many are not: the rank. The noise is pooled as far as
the data allow: log σⱼ² ~ N(a + b·log cⱼ², ω²), where b = 0 is one noise level for all columns
and b = 1 is noise in proportion to each column's unit.

Everything but the noise is conjugate, so Gibbs steps serve, at a cost in proportion to the observed
cells.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.factors.few_columns import MarginalMove

_FEW_COLUMNS = 20
# Adler's overrelaxation: a draw lands on the far side of its conditional mean. Weak factors then
# grow and fade along a path, and not by a random walk.
_REFLECTION = -0.9
_SMALLEST_NOISE = 1e-6  # of a column's variance: a barrier that keeps the posterior proper


class Cells:
    """The observed cells, less their overall mean, over their column's unit cⱼ: its spread to the
    given `power`."""

    def __init__(self, table: np.ndarray, power: float) -> None:
        seen = ~np.isnan(table)
        self.shape = table.shape
        self.rows, self.columns = np.nonzero(seen)
        self.counts, values = seen.sum(axis=0), table[seen]
        means = self.by_column(values) / np.maximum(self.counts, 1)
        squares = self.by_column((values - means[self.columns]) ** 2)
        known = squares > (1e-14 * means) ** 2 * self.counts
        spreads = np.sqrt(squares / np.maximum(self.counts - 1, 1))
        typical = np.median(spreads[known]) if known.any() else values.std()
        self.spreads = typical * np.where(known & (self.counts > 2), spreads / typical, 1) ** power
        self.centre = np.average(means, weights=self.counts / self.spreads**2)
        self.values = (values - self.centre) / self.spreads[self.columns]
        self.reach = 1 + np.abs((means - self.centre) / self.spreads)[self.counts > 0].max()
        self.unit = typical / self.spreads  # what a level of one typical spread adds to each column
        self.mask = sparse.csr_array(seen * 1.0)

    def by_column(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.columns, values, self.shape[1])

    def matrix(self, values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, self.mask.indices, self.mask.indptr), self.shape)


class FactorState:
    """One chain's unknowns, in the units of `Cells`."""

    UNKNOWNS = ("U", "V", "scales", "level", "log_noise", "slopes", "omega", "step")

    def __init__(self, cells: Cells, rank: int, rng: np.random.Generator) -> None:
        self.cells, self.rng = cells, rng
        n, m = cells.shape
        self.U = np.column_stack([np.ones(n), rng.standard_normal((n, rank))])
        self.V = rng.standard_normal((m, rank + 1))
        self.scales = np.r_[cells.reach, np.full(rank, rank**-0.5)]
        self.slab = np.r_[cells.reach, np.ones(rank)]
        self.level = 0.0
        self.log_noise = np.full(m, np.log(0.2))
        self._squares = 0.2 * cells.counts
        # In these units the noise's mean is a − (1 − b)·log cⱼ², with log cⱼ centred.
        logs = 2 * np.log(cells.spreads)
        self.predictors = np.column_stack([np.ones(m), logs.mean() - logs])
        self.slopes, self.omega = np.array([np.log(0.2), 0.0]), 0.5
        self._marginal = MarginalMove(cells.mask.toarray() > 0) if m <= _FEW_COLUMNS else None
        self.step = 0.3  # of that move

    def sweep(self, prune: bool = True, tune: bool = False) -> None:
        """Update everything once. `prune=False` gives weak factors time to grow."""
        self._update_columns()
        self._update_rows(afresh=self._trade_noise_for_signal(tune))
        residual = self._update_scales(prune)
        self._rescale()
        self._squares = self.cells.by_column(residual**2) + _SMALLEST_NOISE
        self._update_noise()

    def record(self) -> tuple[Values, Values]:
        """Factors whose product is the matrix in the user's units, the noise, and statistics."""
        cells = self.cells
        right = self.V * self.scales
        right[:, 0] += self.level * cells.unit
        right *= cells.spreads[:, None]
        right[:, 0] += cells.centre
        values = {
            "left": self.U.copy(),
            "right": right,
            "sigma2": np.exp(self.log_noise) * cells.spreads**2,
        }
        rank = np.count_nonzero(self.scales[1:])
        return values, {"lp": self._fit(self.log_noise).sum(), "rank": np.int64(rank)}

    def _update_columns(self) -> None:
        cells, on = self.cells, self.scales != 0
        design, weights = (self.U * self.scales)[:, on], np.exp(-self.log_noise)
        target = cells.matrix(cells.values - self.level * cells.unit[cells.columns])
        gram = (cells.mask.T @ _outer(design)) * weights[:, None]
        before, self.V = self.V[:, on], self.rng.standard_normal(self.V.shape)
        pull = target.T @ design * weights[:, None]
        self.V[:, on] = _posterior_rows(gram, pull, self.V[:, on], before)

    def _trade_noise_for_signal(self, tune: bool) -> bool:
        """Returns whether U was integrated out, and so has to be drawn afresh."""
        cells, on = self.cells, (self.scales != 0) & (np.arange(len(self.scales)) > 0)
        if self._marginal is None or not on.any() or self.rng.uniform() > self._marginal.frequency:
            return False
        means = self.level * cells.unit + self.scales[0] * self.V[:, 0]
        pooled = self.predictors @ self.slopes

        def noise_prior(log_noise: np.ndarray) -> tuple[float, np.ndarray]:
            own, barrier = (log_noise - pooled) / self.omega, _SMALLEST_NOISE * np.exp(-log_noise)
            return -(own @ own + barrier.sum()) / 2, barrier / 2 - own / self.omega

        moved = self._marginal(
            cells.values - means[cells.columns],
            np.column_stack([(self.V * self.scales)[:, on], self.log_noise]),
            np.r_[np.abs(self.scales[on]), self.omega],
            noise_prior,
            self.step,
            self.rng,
        )
        if moved is not None:
            self.V[:, on], self.log_noise = moved[:, :-1] / self.scales[on], moved[:, -1].copy()
        if tune:
            self.step *= np.exp(0.2 * ((moved is not None) - 0.75))
        return True

    def _update_rows(self, afresh: bool) -> None:
        cells, on = self.cells, (self.scales != 0) & (np.arange(len(self.scales)) > 0)
        design, weights = (self.V * self.scales)[:, on], np.exp(-self.log_noise)[:, None]
        means = self.level * cells.unit + self.scales[0] * self.V[:, 0]
        target = cells.matrix(cells.values - means[cells.columns])
        before = None if afresh else self.U[:, on]
        self.U[:, 1:] = self.rng.standard_normal(self.U[:, 1:].shape)
        if on.any():
            gram = cells.mask @ (_outer(design) * weights)
            self.U[:, on] = _posterior_rows(
                gram, target @ (design * weights), self.U[:, on], before
            )

    def _update_scales(self, prune: bool) -> np.ndarray:
        """Given U and V, the scales and the level are coefficients of a regression."""
        cells, rng = self.cells, self.rng
        design = np.column_stack(
            [self.U[cells.rows] * self.V[cells.columns], cells.unit[cells.columns]]
        )
        weighted = design * np.exp(-self.log_noise)[cells.columns, None]
        gram, pull = weighted.T @ design, cells.values @ weighted
        coef, prior = np.r_[self.scales, self.level], np.r_[self.slab**-2, 0]
        for k in range(len(coef)):
            coef[k], precision = 0, gram[k, k] + prior[k]
            mean = (pull[k] - gram[k] @ coef) / precision
            others = int(np.count_nonzero(coef[1:-1]))
            optional = prune and 0 < k < len(coef) - 1
            odds = (others + 1) / max(len(coef) - 2 - others, 1) / np.sqrt(precision)
            if not optional or rng.uniform() < expit(np.log(odds) + mean**2 * precision / 2):
                coef[k] = mean + rng.standard_normal() / np.sqrt(precision)
        self.scales, self.level = coef[:-1], coef[-1]
        return cells.values - design @ coef

    def _rescale(self) -> None:
        """Trade size between each scale and its factors, and the level against the means. The
        matrix stays as it is, but the updates above would move along these lines only slowly."""
        rng = self.rng
        for factors, first in ((self.V, 0), (self.U, 1)):
            squares = np.sum(factors**2, axis=0)
            growth = np.sqrt(squares / rng.chisquare(len(factors) - 1, len(squares)))
            log_ratio = (1 - growth**2) * (self.scales / self.slab) ** 2 / 2
            growth[(np.log(rng.uniform(size=len(growth))) > log_ratio) | (self.scales == 0)] = 1
            growth[:first] = 1
            factors /= growth
            self.scales = self.scales * growth
        along = self.cells.unit / self.scales[0]
        shift = (self.V[:, 0] @ along + rng.standard_normal() * np.linalg.norm(along)) / (
            along @ along
        )
        self.V[:, 0] -= shift * along
        self.level += shift

    def _fit(self, log_noise: np.ndarray) -> np.ndarray:
        return -(self.cells.counts * log_noise + self._squares * np.exp(-log_noise)) / 2

    def _accept(self, log_ratio: Any) -> np.ndarray:
        return np.log(self.rng.uniform(size=np.shape(log_ratio))) < log_ratio

    def _update_own_noise(self, pooled: np.ndarray) -> None:
        """An independence proposal: a t distribution, fitted to the mode by Newton's method."""
        half, pooling = self.cells.counts / 2, self.omega**-2
        mode = (half * np.log(self._squares / np.maximum(2 * half, 1)) + pooling * pooled) / (
            half + pooling
        )
        for _ in range(3):
            rate = self._squares * np.exp(-mode) / 2
            mode = mode + (rate - half - pooling * (mode - pooled)) / (rate + pooling)
        sd = (rate + pooling) ** -0.5
        both = np.array([self.log_noise, mode + sd * self.rng.standard_t(8, len(mode))])
        weights = self._fit(both) - pooling * (both - pooled) ** 2 / 2
        weights += 4.5 * np.log1p(((both - mode) / sd) ** 2 / 8)
        self.log_noise = np.where(self._accept(weights[1] - weights[0]), both[1], both[0])

    def _update_noise(self) -> None:
        """Metropolis steps, with the columns' own noise held fixed and then carried along."""
        rng, X, counts = self.rng, self.predictors, self.cells.counts
        m, prior = len(X), np.diag([1 / 3.0**2, 1.0])  # a ~ N(−1, 3²), and 1 − b ~ N(0.5, 1)
        centre = np.array([-1.0, 0.5])

        def log_prior(slopes: np.ndarray, omega: float) -> float:
            return -((slopes - centre) @ prior @ (slopes - centre) + omega**2) / 2

        carried = np.linalg.cholesky(np.linalg.inv((X.T * counts / 2) @ X + prior))
        for _ in range(2):
            self._update_own_noise(X @ self.slopes)
            precision = X.T @ X / self.omega**2 + prior
            pull = self.log_noise @ X / self.omega**2 + prior @ centre
            pull = pull + np.linalg.cholesky(precision) @ rng.standard_normal(2)
            self.slopes = np.linalg.solve(precision, pull)
            spread = self.log_noise - X @ self.slopes
            omega = np.sqrt(spread @ spread / rng.chisquare(m - 1))
            if self._accept((self.omega**2 - omega**2) / 2):
                self.omega = omega

            standard = spread / self.omega
            step = rng.standard_normal(3)
            for slopes, omega in (
                (1.5 * carried @ step[:2], 0.0),
                (np.zeros(2), 2 * step[2] / np.sqrt(counts.sum() / 2 + 1)),
            ):
                slopes, omega = self.slopes + slopes, self.omega + omega
                new = X @ slopes + omega * standard
                gain = np.sum(self._fit(new) - self._fit(self.log_noise))
                gain += log_prior(slopes, omega) - log_prior(self.slopes, self.omega)
                if omega > 0 and self._accept(gain):
                    self.slopes, self.omega, self.log_noise = slopes, omega, new


def unit_power(table: np.ndarray, rank: int, rng: np.random.Generator) -> float:
    """How far the columns' spreads reflect their units, from 0 (not at all) to 1.

    A unit scales a column's noise as well, and a strong signal does not. So this is b in a pilot
    run. Dividing by spreads that are only signal would spoil the shrinkage of the loadings.
    """
    state, slopes = FactorState(Cells(table, 1.0), rank, rng), []
    for index in range(300):
        state.sweep(prune=index > 100, tune=True)
        slopes.append(1 - state.slopes[1])
    return float(np.clip(np.mean(slopes[150:]), 0, 1))


def _outer(rows: np.ndarray) -> np.ndarray:
    return (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)


def _posterior_rows(
    gram: np.ndarray, pull: np.ndarray, noise: np.ndarray, before: np.ndarray | None
) -> np.ndarray:
    """For each row, a draw from N(P⁻¹·pull, P⁻¹) with P = I + gram, reflected from `before`."""
    rho = 0.0 if before is None else _REFLECTION
    precision = gram.reshape(*pull.shape, -1) + np.eye(pull.shape[1])
    shock = np.linalg.cholesky(precision) @ noise[..., None]
    step = np.linalg.solve(precision, (1 - rho) * pull[..., None] + np.sqrt(1 - rho**2) * shock)
    return step[..., 0] if before is None else step[..., 0] + rho * before
