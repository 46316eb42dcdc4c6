"""Centred multivariate normal data, through their scatter matrix."""

import numpy as np

from proxmcmc._core.deferred import jnp
from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.base import Likelihood
from proxmcmc.model.likelihoods.latent import Cells


class GaussianPrecision(Likelihood):
    """(count·log det Θ − tr(scatter·Θ)) / 2, for the parameter "precision". `scatter` is
    positive definite."""

    def __init__(self, scatter: np.ndarray, count: int) -> None:
        self.scatter = scatter
        self.count = float(count)

    def __call__(self, values: Values) -> Array:
        precision, log_det = values["precision"], values["precision: log det"]
        return (self.count * log_det - jnp.sum(self.scatter * precision)) / 2

    def wishart(self, name: str) -> tuple[np.ndarray, float] | None:
        return (self.scatter, self.count) if name == "precision" else None

    def start(self) -> Values:
        return {"precision": np.linalg.inv(self.scatter / self.count)}


class NetworkPrecision(GaussianPrecision):
    """The same, where only the `allowed` pairs can have an edge, and some `cells` may be latent.
    Then `scatter` is only a start, and what it has beyond theirs is the diagonal's prior. Only
    Gibbs steps can sample it."""

    def __init__(
        self, scatter: np.ndarray, count: int, allowed: np.ndarray, cells: Cells | None
    ) -> None:
        super().__init__(scatter, count)
        self.allowed, self.cells = allowed, cells
