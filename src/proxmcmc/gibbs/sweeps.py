"""What a penalised model provides to be sampled by sweeps of Gibbs steps."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.gibbs.curves import HEIGHTS, KNOTS, Curve, log_tail
from proxmcmc.gibbs.strength import StandIn, Strength
from proxmcmc.gibbs.variates import stride

# The places in a state's `head`.
PENALTY = 0  # s = P(θ)
NOISE = 1  # log σ²
OWN = 2  # the logarithm of the family's own parameter
FIT = 3  # the log-posterior, less log h(s)
SCALE = 4  # the logarithm of the scale that `Tuning` moves
MOVED = 5  # the chance with which its steps were accepted
ACCEPTED = 6  # the chance with which the stand-in's proposal was
PROPOSED = 7  # the penalty of that proposal
HEIGHT = 8  # the log-posterior
DEPTH = 9  # see `Strength.alpha`
HEAD = 10


class State(NamedTuple):
    """Of a chain; or, with an axis more, of its draws. Sweeps change it in place."""

    head: np.ndarray
    theta: np.ndarray

    def copy(self) -> "State":
        return State(self.head.copy(), self.theta.copy())


class Tuning(NamedTuple):
    """Steps of θ's common scale have the length `step`. One in five is longer by one of the
    `leaps`, if there are any: the distances between modes."""

    stand_in: StandIn
    step: float
    leaps: np.ndarray


class Sweeper:
    """A model's conditional distributions.

    Attributes
    ----------
    noise : Curve or None
        The prior on σ², if there is one.
    skipped : int
        The leading entries of a state's `theta` that are not recorded.
    least_sweeps : int
        For each draw.
    most_sweeps : int or None
        For each draw, if there is no other engine. The draws are doubled if that is too few.
    cost, nuts_cost : float
        Nominal seconds for a sweep, and for an iteration of NUTS on the same model. They choose
        the engine, so they depend on shapes and never on a clock.
    """

    strength: Strength
    noise: Curve | None = None
    skipped: int = 0
    least_sweeps: int = 1
    most_sweeps: int | None = None
    cost: float
    nuts_cost: float

    def starts(self) -> list[State]:
        """One near each mode that the likelihood suggests, the best first."""
        raise NotImplementedError

    def shrunken(self, state: State, factor: float) -> State:
        """A copy, with the penalised entries multiplied by `factor`."""
        raise NotImplementedError

    def run(self, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator) -> None:
        """Fill `out` with a draw after every so many `sweeps`."""
        raise NotImplementedError

    def values(self, draws: State) -> Values:
        """The model's parameters, but for α."""
        raise NotImplementedError

    def is_precise(self, draws: State) -> bool:
        """Whether the arithmetic suffices around these draws. A prior's table is coarse where data
        force the draws thousands of nats into its tail."""
        alpha = self.strength.alpha(draws.head[:, PENALTY], draws.head[:, DEPTH])
        heights = [self.strength.prior._log_density(alpha, np) + np.log(alpha)]
        if self.noise is not None:
            heights.append(np.interp(draws.head[:, NOISE], self.noise[KNOTS], self.noise[HEIGHTS]))
        return bool(np.min(heights) > -1000)

    def draw(self, tuning: Tuning, state: State, count: int, sweeps: int, rng: Generator) -> State:
        out = State(np.empty((count, HEAD)), np.empty((count, len(state.theta) - self.skipped)))
        self.run(tuning, state, out, sweeps, rng)
        return out


def first_state(theta: np.ndarray, sigma2: Any = 1.0, own: Any = 1.0) -> State:
    head = np.zeros(HEAD)
    head[NOISE], head[OWN] = np.log(sigma2), np.log(own)
    return State(head, np.array(theta, float).ravel())


@step
def record(alpha: Curve, state: State, out: State, row: int, rng: Generator) -> None:
    head, theta = state
    prior, skipped = log_tail(alpha, math.log(head[PENALTY])), len(theta) - out.theta.shape[1]
    head[HEIGHT], head[DEPTH] = head[FIT] + prior, prior + math.log(1 - rng.random())
    for i in range(HEAD):
        out.head[row, i] = head[i]
    for i in range(skipped, len(theta)):
        out.theta[row, i - skipped] = theta[i]


@inlined
def scale_step(tuning: Tuning, rng: Generator) -> float:
    """A symmetric proposal."""
    change = tuning.step * stride(rng)
    if len(tuning.leaps) and rng.random() < 0.2:
        leap = tuning.leaps[int(rng.random() * len(tuning.leaps))]
        return math.copysign(leap, change) + tuning.step * rng.standard_normal() / 2
    return change
