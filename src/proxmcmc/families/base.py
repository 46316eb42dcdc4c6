"""What a kind of response provides."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import scipy

from proxmcmc._core.distributions import Distribution, InverseGamma
from proxmcmc._core.errors import InputError
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.replicates import Replicates


class Family(Node):
    """The distribution of a response, given its linear predictor η.

    Attributes
    ----------
    name : str
        As `family=` and saved fits have it.
    title, sentence : str
        For the report. The sentence may use {response}, {total} and {classes}.
    noise : str or None
        The name of σ², if the response is η plus noise of that scale.
    conjugate : bool
        The noise is normal, so sufficient statistics stand in for `log_density`, `summed`,
        `link` and `working`.
    binary : bool
        The response is one of two labels.
    escape : str
        What columns do if they can move η towards its `open_sides` alone.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    sentence: ClassVar[str]
    noise: ClassVar[str | None] = None
    conjugate: ClassVar[bool] = False
    binary: ClassVar[bool] = False
    escape: ClassVar[str] = ""

    def priors(self) -> dict[str, Distribution]:
        """On its own positive parameters, other than σ²."""
        return {}

    def alpha_prior(self) -> Distribution:
        return InverseGamma(shape=1, scale=1)

    def check(self, y: np.ndarray, free: np.ndarray) -> None:
        """Refuse responses that it cannot have, or that leave the `free` columns unbounded."""
        require_bounded(free, self.open_sides(y), self.escape)

    def check_offset(self, y: np.ndarray, offset: np.ndarray) -> None:
        """Refuse one that no sampler could start from."""

    def open_sides(self, y: np.ndarray) -> np.ndarray:
        """Which way each row's η can go without limit, and its likelihood never fall: up (1),
        down (−1) or neither (0)."""
        return np.zeros(len(y))

    def misfits(self, data: Replicates) -> list[str]:
        """Ways in which it does not suit the data, each with a remedy."""
        return []

    def log_density(self, y: Array, eta: Array, values: Values) -> Array:
        """In JAX, for each observation, up to terms that hold no parameter."""
        raise NotImplementedError

    @staticmethod
    def summed(rows: int, y: Any, eta: Any, own: Any, whole: bool, score: Any) -> float:
        """`log_density` over all rows, in plain loops that can be compiled. It fills `score` with
        the derivatives by η. `own` holds σ², if there is one, and then the parameter of `priors`.
        Terms without η may be left out unless the `whole` is asked for."""
        raise NotImplementedError

    def link(self, y: np.ndarray) -> np.ndarray:
        """An η near each observation, from which to start fitting."""
        raise NotImplementedError

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        """For reweighted least squares: the score, the information, and the family's own
        parameters, roughly."""
        raise NotImplementedError

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return eta

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """In NumPy, the normalised log-density of each y, of shape (rows, 1), at each η, of shape
        (rows, draws)."""
        raise NotImplementedError

    def simulate(
        self, eta: np.ndarray, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        """A response at each η, of shape (rows, draws)."""
        raise NotImplementedError

    def noise_quantiles(self, levels: np.ndarray, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """If it has `noise`: for each draw, the quantile of that at its own level."""
        raise NotImplementedError


def require_bounded(F: np.ndarray, signs: np.ndarray, how: str) -> None:
    """Refuse unpenalised columns along which the likelihood never falls. `signs` are the family's
    `open_sides`."""
    if not F.shape[1] or not signs.any():
        return
    open_rows, closed_rows = (signs[:, None] * F)[signs != 0], F[signs == 0]
    escape = scipy.optimize.linprog(
        -open_rows.sum(axis=0),
        -open_rows,
        np.zeros(len(open_rows)),
        closed_rows,
        np.zeros(len(closed_rows)),
        bounds=(-1, 1),
    )
    if escape.success and escape.fun < -1e-6:
        raise InputError(
            f"The unpenalised columns {how}, so the posterior would be improper. Penalise them."
        )
