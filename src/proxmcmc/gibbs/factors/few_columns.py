"""A move of the factor model's loadings and noise, with the rows' factors integrated out.

With few columns, a factor that only one or two of them use looks just like their noise. Given the
rows' factors the two cannot be traded, so Gibbs steps creep along that ridge. Without them each row
is N(0, W·Wᵀ + diag(σ²)), and a Hamiltonian path crosses the ridge at once.
"""

from collections.abc import Callable

import numpy as np

_STEPS = 24
_BUDGET = 30_000  # patterns × columns³ for which the move runs in every sweep

# Of the log-variances: their prior's log-density and its gradient.
NoisePrior = Callable[[np.ndarray], tuple[float, np.ndarray]]


class MarginalMove:
    """Rows with the same observed columns count only through their scatter matrix."""

    def __init__(self, seen: np.ndarray) -> None:
        patterns, places, self.counts = np.unique(
            seen, axis=0, return_inverse=True, return_counts=True
        )
        self.order = np.argsort(places.ravel(), kind="stable")
        self.pairs = patterns[:, :, None] & patterns[:, None, :]
        self.padding = np.eye(seen.shape[1]) * ~self.pairs
        self.seen = seen
        self.frequency = _BUDGET / (len(patterns) * seen.shape[1] ** 3)

    def __call__(
        self,
        centred: np.ndarray,
        start: np.ndarray,
        widths: np.ndarray,
        noise_prior: NoisePrior,
        step_size: float,
        rng: np.random.Generator,
    ) -> np.ndarray | None:
        """The next [W, log σ²], with a row for each column of the table; None if it is rejected.

        `centred` holds the observed cells less their means. `widths` are the prior's standard
        deviations, for each column of `start`.
        """
        table = np.zeros(self.seen.shape)
        table[self.seen] = centred
        groups = np.split(table[self.order], np.cumsum(self.counts)[:-1])
        scatter = np.array([rows.T @ rows for rows in groups])

        def evaluate(x: np.ndarray) -> tuple[float, np.ndarray]:
            W, noise = x[:, :-1], np.exp(x[:, -1])
            covariance = (W @ W.T + np.diag(noise)) * self.pairs + self.padding
            inverse = np.linalg.inv(covariance) * self.pairs
            product = inverse @ scatter
            slope = (product @ inverse - self.counts[:, None, None] * inverse).sum(axis=0)
            height, pull = noise_prior(x[:, -1])
            misfit = self.counts @ np.linalg.slogdet(covariance)[1] + np.einsum("pii->", product)
            height -= (misfit + np.sum((W / widths[:-1]) ** 2)) / 2
            gradient = [slope @ W - W / widths[:-1] ** 2, slope.diagonal() * noise / 2 + pull]
            return height, np.column_stack(gradient)

        information = np.outer(self.seen.sum(axis=0), np.r_[np.ones(len(widths) - 1), 0.1])
        step = step_size * rng.uniform(0.4, 1.2) / np.sqrt(information + widths**-2)
        x, momentum = start, rng.standard_normal(start.shape)
        height, gradient = evaluate(x)
        level, gain = height - np.sum(momentum**2) / 2, 0.0
        with np.errstate(all="ignore"):
            for _ in range(_STEPS):
                momentum = momentum + step * gradient / 2
                x = x + step * momentum
                if not np.abs(x).max() < 25:  # a diverging path, whose matrices would be singular
                    gain = -np.inf
                    break
                height, gradient = evaluate(x)
                momentum = momentum + step * gradient / 2
                gain = height - np.sum(momentum**2) / 2 - level
        return x if np.log(rng.uniform()) < gain and np.abs(start).max() < 25 else None
