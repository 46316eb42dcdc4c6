"""What a kind of response provides."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import scipy

from proxmcmc._core.deferred import jnp
from proxmcmc._core.distributions import Distribution, InverseGamma
from proxmcmc._core.errors import InputError
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.replicates import Replicates

WEAK_SCALE = 10.0  # of the normal prior on the free coefficients of a family that is not `simple`


class Family(Node):
    """The distribution of a response, given its linear predictor η.

    While it is fitted, a family may have several predictors for each row, which `widths` counts.
    Afterwards η is the product of the rows and the draws that `basis` and `reported` give.

    Attributes
    ----------
    name : str
        As `family=` and saved fits have it.
    title, sentence : str
        For the report. The sentence may use {response}, {total} and {classes}.
    ratio : str
        What the exponential of a coefficient is called, if it means something.
    noise : str or None
        The name of σ², if the response is η plus noise of that scale.
    conjugate : bool
        The noise is normal, so that sufficient statistics can stand in for the rows.
    labelled, binary : bool
        The response is a class, coded from 0; and there are two.
    simple : bool
        Each row has one predictor, and a density of its own. Such a family defines `log_density`,
        `link` and `working`, and its free coefficients have flat priors. Any other defines
        `log_likelihood`, `start` and `information`, and they have weak ones.
    coupled : bool
        A row's `pointwise` term depends on the other rows.
    escape : str
        What columns do if they can move η towards its `open_sides` alone.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    sentence: ClassVar[str]
    ratio: ClassVar[str] = ""
    noise: ClassVar[str | None] = None
    conjugate: ClassVar[bool] = False
    labelled: ClassVar[bool] = False
    binary: ClassVar[bool] = False
    simple: ClassVar[bool] = True
    coupled: ClassVar[bool] = False
    escape: ClassVar[str] = ""

    def priors(self) -> dict[str, Distribution]:
        """On its own positive parameters, other than σ²."""
        return {}

    def parameters(self) -> list[str]:
        """The draws that its densities need, besides η."""
        return [*filter(None, [self.noise]), *self.priors()]

    def alpha_prior(self, y: np.ndarray) -> Distribution:
        return InverseGamma(shape=1, scale=1)

    def widths(self, y: np.ndarray) -> tuple[int, int]:
        """How many predictors a row has, and how many of them, the first, depend on its columns.
        The others are intercepts alone."""
        return 1, 1

    def basis(self, driven: int) -> np.ndarray | None:
        """If the user sees several sets of coefficients: orthonormal columns, which give those from
        the sets of the `driven` predictors."""
        return None

    def reported(self, intercept: np.ndarray, others: np.ndarray) -> Values:
        """The user's draws, from those of the intercept and of the `others` that stand alone."""
        return {"intercept": intercept}

    def prepared(self, y: np.ndarray) -> Any:
        """The response, as `log_likelihood` takes it."""
        return y

    def packed(self, y: np.ndarray) -> np.ndarray:
        """The response, as `summed` takes it."""
        return y

    def apart(
        self, y: Any, eta: np.ndarray, rng: np.random.Generator
    ) -> tuple["Family", np.ndarray, Any]:
        """Given a draw of whatever couples the rows: a family under which they are independent, its
        response, and what is added to η. y is `prepared`."""
        return self, y, 0.0

    def features(self, y: np.ndarray) -> np.ndarray:
        """Rows that are roughly linear in η."""
        return self.link(y)[None]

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

    def log_likelihood(self, y: Any, weights: Array, eta: Array, values: Values) -> Array:
        """In JAX, of all rows. η has the shape (predictors, rows)."""
        return jnp.sum(weights * self.log_density(y, eta[0], values))

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        """`log_likelihood`, in plain loops that can be compiled. It fills `score` with the
        derivatives by η, and may use twice as many places after those. `own` holds the
        `parameters`. Terms without η may be left out unless the `whole` is asked for."""
        raise NotImplementedError

    def start(self, y: np.ndarray) -> np.ndarray:
        """Predictors near each observation, of shape (predictors, rows)."""
        return self.link(y)[None]

    def information(
        self, y: np.ndarray, weights: np.ndarray, eta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Values]:
        """As `working`, with the shapes (predictors, rows) and (predictors, predictors, rows)."""
        score, information, own = self.working(y, eta[0])
        return (weights * score)[None], (weights * information)[None, None], own

    def link(self, y: np.ndarray) -> np.ndarray:
        """An η near each observation, from which to start fitting."""
        raise NotImplementedError

    def working(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, Values]:
        """For reweighted least squares: the score, the information, and the family's own
        parameters, roughly."""
        raise NotImplementedError

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return eta

    def expected(self, eta: np.ndarray, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """What is predicted, at each η of shape (rows, draws). Several classes add an axis."""
        return self.mean(eta)

    def scores(
        self, y: np.ndarray, predicted: np.ndarray, logs: np.ndarray, shares: np.ndarray
    ) -> dict[str, float] | None:
        """Of predictions with these log densities, unless R² serves. `shares` sum to one."""
        return None

    def as_observed(self, y: np.ndarray) -> dict[str, np.ndarray]:
        """For ArviZ."""
        return {"y": y}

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
