"""Short runs that tune the sweeps, and find out whether they suit the posterior.

They have a seed of their own, so the choice of an engine depends on the model and the data alone.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from proxmcmc.gibbs.strength import StandIn
from proxmcmc.gibbs.sweeps import (
    ACCEPTED,
    HEIGHT,
    MOVED,
    NOISE,
    OWN,
    PENALTY,
    PROPOSED,
    SCALE,
    State,
    Sweeper,
    Tuning,
)
from proxmcmc.posterior.mixing import effective_size

MOST_SWEEPS = 64  # for each draw
_WINDOWS = (5, 5, 10, 15, 25)
_FREE_SECONDS = 1.5e-5  # a draw takes about this long to store and diagnose
_DEAR_SECONDS = 5e-4  # sweeps this slow are most of the wait, so they get less margin
_MOVED = 0.35  # the share of its steps that the scale should take


class Plan(NamedTuple):
    """
    Attributes
    ----------
    starts : list of State
        The pilot's last state; then, if there are several modes, one in each, so that R-hat would
        show chains that do not cross.
    sweeps : int
        For each draw, so that it is worth about a third of an independent one.
    warming : int
        Sweeps for each iteration of the warm-up.
    suits : bool
        False if NUTS would do better, or if modes are left that have to be weighed.
    """

    tuning: Tuning
    starts: list[State]
    sweeps: int
    warming: int
    suits: bool


class _Pilot:
    def __init__(self, sweeper: Sweeper, state: State, rng: np.random.Generator) -> None:
        self.sweeper, self.state, self._rng = sweeper, state, rng
        # This stand-in hardly shrinks, so a first sweep under it stays near the start.
        self.tuning = Tuning(StandIn(1.0, 1e-300, 0.0), 1e-3, np.zeros(0))
        self.run(1)
        self.tuning = self.tuning._replace(step=0.5)

    def run(self, count: int, sweeps: int = 1) -> State:
        self.draws = self.sweeper.draw(self.tuning, self.state, count, sweeps, self._rng)
        return self.draws

    def recent(self, column: int) -> np.ndarray:
        return self.draws.head[len(self.draws.head) // 3 :, column]

    def settle(self) -> None:
        """The `early` draws show where it was, in case it crosses to another mode."""
        for window, count in enumerate(_WINDOWS):
            if count == _WINDOWS[0] or self.recent(ACCEPTED).mean() < 0.97:
                self.refit()
            moved = self.run(count).head[:, MOVED].mean()
            change = np.clip((moved + 0.02) / _MOVED * (1 - _MOVED) / (1.02 - moved), 0.1, 10)
            self.tuning = self.tuning._replace(step=min(self.tuning.step * change**0.6, 10.0))
            if window == 1:
                self.early = self.draws, self.state.copy()

    def refit(self, *others: "_Pilot") -> None:
        """To its own last draws, or to those of all the `others`."""
        seen = np.hstack([[x.recent(PENALTY), x.recent(PROPOSED)] for x in others or [self]])
        if np.all(np.isfinite(np.log(seen[0]))):
            self.tuning = self.tuning._replace(stand_in=self.sweeper.strength.stand_in(*seen))

    def meets(self, other: "_Pilot") -> bool:
        mine, theirs = self.recent(PENALTY), other.recent(PENALTY)
        return bool(mine.min() <= theirs.max() and theirs.min() <= mine.max())


@np.errstate(all="ignore")
def make_plan(sweeper: Sweeper, most_sweeps: int) -> Plan:
    """`most_sweeps` is how many for each draw would still be quicker than NUTS."""
    pilots = _find_modes(sweeper, np.random.default_rng(0))
    modes = [pilot.state.copy() for pilot in pilots]
    first, sweeps, limit = pilots[0], 1, min(most_sweeps, MOST_SWEEPS)
    crossing = _join_modes(pilots, modes, 125 * min(limit, 8)) if len(pilots) > 1 else 0
    joined = crossing < math.inf
    length = int(np.clip(0.003 / sweeper.cost, 150, 500))
    draws = first.run(length)
    if len(pilots) == 1 and draws.head[:, ACCEPTED].mean() < 0.9:
        first.refit()
        draws = first.run(length)
    passing = draws.head[:, ACCEPTED].mean() > 0.3
    allowed = 3.5 if sweeper.cost > _DEAR_SECONDS else 2.5  # draws to an independent one
    while True:  # a run that is short beside the correlation time gives a poor estimate of it
        wanted = max(round(sweeps * _correlation_time(draws) / allowed), sweeps)
        if wanted < 3 * sweeps or sweeps == limit or not (passing and joined):
            break
        sweeps = min(wanted, limit)
        draws = first.run(length, sweeps)
    sound = np.isfinite(draws.head[:, HEIGHT]).all() and sweeper.is_precise(draws)
    suits = bool(sound and passing and joined and wanted <= limit)
    sweeps = max(
        min(wanted, MOST_SWEEPS), sweeper.least_sweeps, min(int(_FREE_SECONDS / sweeper.cost), 2)
    )
    starts = [first.state, *modes] if len(modes) > 1 else [first.state]
    warming = max(sweeps // 4, math.ceil(crossing / 100) if joined else 0, 1)
    return Plan(first.tuning, starts, sweeps, warming, suits)


def _find_modes(sweeper: Sweeper, rng: np.random.Generator) -> list[_Pilot]:
    """A prior that favours a small α can give the posterior a mode in which θ is near zero, and the
    data count as noise. Chains that all missed it would agree on a wrong answer."""
    pilots = [_Pilot(sweeper, start, rng) for start in sweeper.starts()]
    for pilot in pilots:
        pilot.settle()
    largest = max(pilots[0].state, pilots[0].early[1], key=lambda state: state.head[PENALTY])
    penalty = largest.head[PENALTY]
    if 0 < penalty < math.inf and (rival := sweeper.strength.rival(penalty)) is not None:
        pilots.append(_Pilot(sweeper, sweeper.shrunken(largest, rival / penalty), rng))
        pilots[-1].settle()
    if len(pilots) > 1 and len(_distinct(pilots)) == 1:
        # They have met, but that may be rare, so the chains should be able to leap all the same.
        for pilot in pilots:
            pilot.draws, pilot.state = pilot.early
    return _distinct(pilots)


def _join_modes(pilots: list[_Pilot], modes: list[State], patience: int) -> float:
    """Let the scale leap between the modes, under one stand-in for them all. If that brings the
    pilots together, and not once by luck, chains will weigh the modes by themselves. Gives the most
    sweeps that it took, or infinity."""
    scales = [pilot.recent(SCALE).mean() for pilot in pilots]
    leaps = np.array([abs(a - b) for a, b in combinations(scales, 2)])
    pilots[0].refit(*pilots)
    tuning, longest = pilots[0].tuning._replace(leaps=leaps), 0
    for _ in range(4):
        for pilot, mode in zip(pilots, modes, strict=True):
            pilot.tuning, pilot.state = tuning, mode.copy()
        apart, taken = pilots, 0
        while len(apart) > 1:
            if taken >= patience:
                return math.inf
            for pilot in apart:
                pilot.run(25)
            apart, taken = _distinct(apart), taken + 25
        longest = max(longest, taken)
    return longest


def _distinct(pilots: list[_Pilot]) -> list[_Pilot]:
    return [x for at, x in enumerate(pilots) if not any(map(x.meets, pilots[:at]))]


def _correlation_time(draws: State) -> float:
    """Of the slowest quantity. θ has many, so each is judged by its first lag alone, less what the
    largest of so many would show by chance."""
    count, size = draws.theta.shape
    scalars = np.array([np.log(draws.head[:, PENALTY]), *draws.head[:, [NOISE, OWN]].T])
    scalars = scalars[np.ptp(scalars, axis=1) > 0, : count // 2 * 2]
    if not len(scalars) or not np.isfinite(scalars).all():
        return count
    slowest = count / effective_size(scalars.reshape(len(scalars), 2, -1)).min()
    theta = draws.theta[:, :: 1 + size // 5000]
    theta = theta - theta.mean(axis=0)
    lag = np.nanmax(np.sum(theta[1:] * theta[:-1], axis=0) / np.sum(theta**2, axis=0))
    lag -= math.sqrt(2 * math.log(theta.shape[1]) * (1 - lag**2) / count)
    return float(max(slowest, (1 + lag) / (1 - lag)))
