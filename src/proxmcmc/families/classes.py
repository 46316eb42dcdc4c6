"""What the families of several classes share."""

from collections.abc import Mapping

import numpy as np

from proxmcmc.families.base import Family
from proxmcmc.families.replicates import Replicates, too_few


class Classes(Family):
    labelled = True
    simple = False

    def log_probabilities(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """Of shape (rows, draws, classes)."""
        raise NotImplementedError

    def misfits(self, data: Replicates) -> list[str]:
        counts = np.bincount(data.y.astype(int))
        few = counts.min() < min(5, len(data.y) / len(counts) / 3)
        return too_few(counts.min(), len(data.y), "in the rarest class") if few else []

    def expected(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.exp(self.log_probabilities(eta, draws))

    def scores(
        self, y: np.ndarray, predicted: np.ndarray, logs: np.ndarray, shares: np.ndarray
    ) -> dict[str, float]:
        return {"accuracy": shares @ (predicted.argmax(axis=1) == y), "log_loss": -shares @ logs}

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        return self.log_probabilities(eta, draws)[np.arange(len(y)), :, y[:, 0].astype(int)]

    def simulate(
        self, eta: np.ndarray, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        below = self.expected(eta, draws)[..., :-1].cumsum(axis=2)
        return np.sum(rng.random((*below.shape[:2], 1)) > below, axis=2)


def indicators(y: np.ndarray, count: int) -> np.ndarray:
    """Of shape (classes, rows)."""
    return 1.0 * (np.arange(count)[:, None] == y)
