"""What a likelihood provides."""

from typing import NamedTuple, Self

import numpy as np

from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Values


class Quadratic(NamedTuple):
    """A log-likelihood of −‖projected − singular·(directions @ θ)‖² / 2σ² in θ."""

    noise: str | None  # the name of σ²; None if it is 1
    directions: np.ndarray | None  # orthonormal rows; None stands for the identity
    singular: np.ndarray
    projected: np.ndarray

    def restricted(self, origin: np.ndarray, basis: np.ndarray) -> "Quadratic":
        """The same function of z, where θ = origin + basis @ z."""
        if self.directions is not None:
            origin, basis = self.directions @ origin, self.directions @ basis
        left, singular, right = np.linalg.svd(self.singular[:, None] * basis, full_matrices=False)
        return Quadratic(
            self.noise, right, singular, (self.projected - self.singular * origin) @ left
        )


class Likelihood(Node):
    """A log-likelihood with its data."""

    def __call__(self, values: Values) -> Array:
        raise NotImplementedError

    def prepared(self) -> Self:
        """A copy that can give `start` and `quadratic`, if these take work that only NUTS needs."""
        return self

    def reported(self, draws: Values) -> Values:
        """The draws that a fit keeps, given those of the parameters."""
        return draws

    def start(self) -> Values:
        """Values from which to look for the mode, for the parameters that it knows about."""
        return {}

    def quadratic(self, name: str) -> Quadratic | None:
        """The likelihood as a function of `name`, if it is Gaussian and linear in it."""
        return None

    def wishart(self, name: str) -> tuple[np.ndarray, float] | None:
        """The scatter matrix and count, if `name` is the precision matrix of normal data."""
        return None

    def pointwise(self, draws: Values) -> np.ndarray | None:
        """Each observation's term, of shape (chain, draw, n), if it has to be kept for `loo`."""
        return None

    def terms(self) -> int:
        """How many `pointwise` would give, if there were room."""
        return 0

    def suspicion(self) -> str:
        """A sentence on what in the data could make the log-likelihood not finite, or ''."""
        return ""
