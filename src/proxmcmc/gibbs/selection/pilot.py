"""Rounds of growing length, in which a few walkers from different starts tune the proposals.

They pool what they learn, so a set that one of them finds is proposed to all. The chains then run
under fixed proposals, from the walkers' last states.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from proxmcmc._core.cores import available_cores
from proxmcmc.gibbs.chain import chunk
from proxmcmc.gibbs.selection import survey
from proxmcmc.gibbs.selection.problem import (
    ALPHA,
    COUNT,
    MOVED,
    OWN,
    WIDTH,
    State,
    as_problem,
    as_table,
)
from proxmcmc.gibbs.selection.proposals import Proposals
from proxmcmc.gibbs.selection.starts import crowded_start, fitted, sparse_start
from proxmcmc.gibbs.selection.walker import Walker
from proxmcmc.gibbs.selection.work import Tuning
from proxmcmc.model.selection.regression import Knots, SparseRegression
from proxmcmc.posterior.mixing import effective_size
from proxmcmc.running.trace import padded

_FIRST_ROUNDS = (4, 8, 16, 32, 128)  # sweeps; later ones double
_MOST_DRAWS = 256  # of a round
_LONGEST_ROUND, _MOST_SWEEPS = 2**14, 256  # sweeps; the second for each of the chains' draws
_ROUND_SECONDS, _DRAW_SECONDS = 0.6, 3e-3  # nominal limits on the same
_MOST_CORES = 5
_DRAWS_APART = 4  # to an independent one


class Plan(NamedTuple):
    """A walker and its state for each start; and the `sweeps` for each draw, with the
    most that there is time for."""

    walkers: list[Walker]
    starts: list[State]
    sweeps: int
    most_sweeps: int


class _Scout:
    """A walker that tunes itself."""

    def __init__(
        self, model: SparseRegression, walker: Walker, state: State, rng: np.random.Generator
    ) -> None:
        self.model, self.walker, self.state, self._rng = model, walker, state, rng
        self.seen = np.zeros(len(model.starts) - 1)
        self.seen[walker.problem.slab.owners[state.chosen[: int(state.head[WIDTH])]]] = 0.5
        self._look([state])

    def run(self, length: int) -> None:
        sweeps, parts = max(length // _MOST_DRAWS, 1), []
        for start in range(0, length // sweeps, most := chunk(sweeps * self.walker.cost)):
            count = min(most, length // sweeps - start)
            parts.append(self.walker.draw(self.state, count, sweeps, self._rng))
        draws = State(*(np.concatenate(padded(x)) for x in zip(*parts, strict=True)))
        early = length < _FIRST_ROUNDS[-1]
        self.draws = draws = State(*(part[len(part) // 2 * early :] for part in draws))
        self.table = as_table(self.model, draws)
        counts = np.bincount(self.table.indices, minlength=self.model.starts[-1])
        self.seen = counts[self.model.starts[:-1]] / len(draws.head)
        if length < _FIRST_ROUNDS[-2] and not self.model.family.conjugate:
            self.state = fitted(self.model, self.state)
            self._look([self.state])
            return
        scan = 2e-4 + self.model.starts[-1] * (1 + draws.head[-1, WIDTH]) * (
            2e-8 + len(self.model.y) / 1e10
        )
        count = int(np.clip(0.1 * length * self.walker.cost / scan, 1, 30))
        rows = len(draws.head) - 1 - np.arange(count) * len(draws.head) // count
        self._look([State(*(part[row] for part in draws)) for row in rows])
        self._adapt_steps(draws.head)

    def take(self, proposals: Proposals) -> None:
        tuning, rows = self.walker.tuning, len(self.walker.problem.y)
        rates, count = np.diff(proposals.entering), self.seen.sum()
        jumps = math.ceil(2 * (proposals.entering[-1] + count)) + 2
        tried = 1 + (rates * (1 - self.seen) + 2 * proposals.leaving * self.seen) @ np.sqrt(
            self.model.sizes
        )
        moves = min(math.ceil(max(0.5 / tuning.steps[0], tried / 8)), 8)
        size = len(self.model.free) + self.seen @ self.model.sizes + 1
        each = (
            3e-7
            + size * (rows + 3 * size) / 3e9
            + rows * (1e-9 if self.model.family.conjugate else 1.5e-8)
        )
        cost = 4e-8 * jumps + each * (tried + moves + size / 6 + 2)
        self.walker = self.walker._replace(
            tuning=tuning._replace(proposals=proposals, jumps=jumps, moves=moves), cost=float(cost)
        )

    def _look(self, states: list[State]) -> None:
        model, points = self.model, [survey.point_of(self.model, state) for state in states]
        unit = float(np.mean([survey.variance_at(model, point) for point in points]))
        tuning = self.walker.tuning._replace(weights=survey.weights_at(model, points), unit=unit)
        self.walker = self.walker._replace(tuning=tuning)
        self.survey = survey.survey(model, self.walker, points)

    def _adapt_steps(self, head: np.ndarray) -> None:
        tuning, moved = self.walker.tuning, head[:, MOVED].mean()
        step = float(np.clip(tuning.steps[0] * math.exp(3 * (moved - 0.55)), 1e-3, 1.5))
        own = np.maximum(1.5 * head[:, OWN : OWN + 2].std(axis=0), 2 / math.sqrt(self.model.rows))
        tuning = tuning._replace(steps=np.r_[step, own])
        self.walker = self.walker._replace(tuning=tuning)


def make_plan(
    model: SparseRegression, generators: list[np.random.Generator], fewest_sweeps: int
) -> Plan:
    """With a walker for each generator. Every other one starts with no column."""
    nearby, blocks = 0.8 if isinstance(model.candidates, Knots) else 0.1, len(model.starts) - 1
    blind = survey.Survey(np.zeros(blocks), np.zeros((0, 3)))
    proposals = survey.proposals_from([blind], blind.probabilities, 1, nearby)
    tuning = Tuning(proposals, np.ones(len(model.y)), 1.0, np.array([0.5, 0.2, 0.5]), 1, 2)
    walker, sparse = Walker(model.family, as_problem(model), tuning, 1.0), sparse_start(model)
    scouts = [
        _Scout(
            model,
            walker,
            crowded_start(model, sparse, rng, at == 1) if at % 2 else sparse.copy(),
            rng,
        )
        for at, rng in enumerate(generators)
    ]
    rounds, length, time, surveys = list(_FIRST_ROUNDS), 1, 1.0, list[survey.Survey]()
    cores: list[frozenset[int]] = []  # what a walker mostly held, the latest first
    with ThreadPoolExecutor(available_cores()) as pool:
        while True:
            surveys = [*surveys[-len(scouts) :], *(scout.survey for scout in scouts)]
            proposals = survey.proposals_from(
                surveys, np.mean([x.seen for x in scouts], axis=0), length, nearby
            )
            if length >= _FIRST_ROUNDS[1]:
                found = [frozenset(np.flatnonzero(x.seen > 0.6).tolist()) for x in scouts]
                cores = _distinct([*found, *cores])[:_MOST_CORES]
            for scout in scouts:
                scout.take(proposals._replace(leaps=survey.leaps_between(cores)))
            cost = float(np.mean([scout.walker.cost for scout in scouts]))
            if not rounds:
                break
            length = rounds.pop(0)
            list(
                (pool.map if length * cost > 2e-3 else map)(
                    _Scout.run, scouts, [length] * len(scouts)
                )
            )
            if not rounds:
                time = _correlation_time(model, scouts) * max(length // _MOST_DRAWS, 1)
                time = max(time, _time_to_explore(scouts), _DRAWS_APART * fewest_sweeps)
                if length < min(20 * time, _LONGEST_ROUND, _ROUND_SECONDS / cost):
                    rounds.append(2 * length)
    most = max(int(min(_DRAW_SECONDS / cost, _MOST_SWEEPS)), 1)
    sweeps = int(np.clip(time / _DRAWS_APART + 0.5, 1, most))
    return Plan([x.walker for x in scouts], [x.state for x in scouts], sweeps, most)


def _distinct(cores: list[frozenset[int]]) -> list[frozenset[int]]:
    """Less those that differ little from an earlier one."""
    kept: list[frozenset[int]] = []
    for core in cores:
        if all(len(core ^ other) > max(1, len(core | other) / 4) for other in kept):
            kept.append(core)
    return kept


def _time_to_explore(scouts: list[_Scout]) -> float:
    """Where many columns compete, a short run looks settled, though it has missed whole sets."""
    seen = np.mean([scout.seen for scout in scouts], axis=0)
    rivals = min(len(seen), 100 if isinstance(scouts[0].model.candidates, Knots) else 5000)
    return float(seen @ (1 - seen)) * math.sqrt(rivals) / 10


def _correlation_time(model: SparseRegression, scouts: list[_Scout]) -> float:
    """In draws, of the slowest quantity. A block that is rarely in, or rarely out, counts less."""
    seen = np.mean([scout.seen for scout in scouts], axis=0)
    blocks = np.argsort(-seen * (1.1 - seen))[:24]
    blocks = blocks[seen[blocks] > 0]
    values = np.array([scout.table[:, model.starts[blocks]].toarray() for scout in scouts])
    likely, seen = seen[blocks] >= 0.5, seen[blocks]
    head = np.array([scout.draws.head[:, [COUNT, ALPHA, OWN, OWN + 1]] for scout in scouts])
    series = np.moveaxis(np.dstack([head, values != 0, values[..., likely]]), 2, 0)
    weights = np.r_[np.ones(4), 4 * seen * (1 - seen), np.ones(likely.sum())]
    with np.errstate(all="ignore"):
        times = series[0].size / effective_size(series.reshape(len(series), 2 * len(scouts), -1))
    return float(np.nanmax(weights * times))
