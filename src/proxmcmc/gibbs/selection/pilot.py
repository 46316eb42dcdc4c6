"""Rounds of growing length, in which a few walkers from different starts tune the proposals.

They pool what they learn, so a set that one of them finds is proposed to all. The chains then run
under fixed proposals, from the walkers' last states.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from proxmcmc._core.cores import available_cores
from proxmcmc.gibbs.selection import survey
from proxmcmc.gibbs.selection.problem import (
    ALPHA,
    COUNT,
    OWN,
    State,
    as_problem,
)
from proxmcmc.gibbs.selection.scout import MOST_DRAWS, Scout
from proxmcmc.gibbs.selection.starts import crowded_start, sparse_start
from proxmcmc.gibbs.selection.walker import Walker
from proxmcmc.gibbs.selection.work import Tuning
from proxmcmc.model.selection.regression import Knots, SparseRegression
from proxmcmc.posterior.mixing import effective_size

_FIRST_ROUNDS = (4, 8, 16, 32, 128)  # sweeps; later ones double
_LONGEST_ROUND, _MOST_SWEEPS = 2**14, 256  # sweeps; the second for each of the chains' draws
_ROUND_SECONDS, _DRAW_SECONDS = 0.6, 3e-3  # nominal limits on the same
# Below each of these, one more sweep takes less time than the work on its draw, and is worth more.
_CHEAP_SECONDS = (1.5e-5, 6e-5)
_MOST_CORES = 5
_DRAWS_APART = 4  # to an independent one


class Plan(NamedTuple):
    """A walker and its state for each start; and the `sweeps` for each draw, with the most that
    there is time for."""

    walkers: list[Walker]
    starts: list[State]
    sweeps: int
    most_sweeps: int


def make_plan(
    model: SparseRegression, generators: list[np.random.Generator], fewest_sweeps: int
) -> Plan:
    """With a walker for each generator."""
    scouts, rounds, length, time = _scouts(model, generators), list(_FIRST_ROUNDS), 1, 1.0
    surveys: list[survey.Survey] = []  # of the last two rounds
    cores: list[frozenset[int]] = []  # what a walker mostly held, the latest first
    with ThreadPoolExecutor(available_cores()) as pool:
        while True:
            surveys = [*surveys[-len(scouts) :], *(scout.survey for scout in scouts)]
            proposals = survey.proposals_from(surveys, _seen(scouts), length, _nearby(model))
            if length >= _FIRST_ROUNDS[1]:
                found = [frozenset(np.flatnonzero(x.seen > 0.6).tolist()) for x in scouts]
                cores = _distinct([*found, *cores])[:_MOST_CORES]
            for scout in scouts:
                scout.take(proposals._replace(leaps=survey.leaps_between(cores)))
            cost = float(np.mean([scout.walker.cost for scout in scouts]))
            if not rounds:
                break
            length = rounds.pop(0)
            each: Any = pool.map if length * cost > 2e-3 else map
            list(each(Scout.run, scouts, [length] * len(scouts)))
            if not rounds:
                time = _correlation_time(model, scouts) * max(length // MOST_DRAWS, 1)
                time = max(time, _time_to_explore(scouts), _DRAWS_APART * fewest_sweeps)
                if length < min(20 * time, _LONGEST_ROUND, _ROUND_SECONDS / cost):
                    rounds.append(2 * length)
    most = max(int(min(_DRAW_SECONDS / cost, _MOST_SWEEPS)), 1)
    free = sum(cost < limit for limit in _CHEAP_SECONDS)
    sweeps = int(np.clip(time / _DRAWS_APART + 0.5, 1 + free, most))
    return Plan([x.walker for x in scouts], [x.state for x in scouts], sweeps, most)


def _scouts(model: SparseRegression, generators: list[np.random.Generator]) -> list[Scout]:
    """Every other one starts with no column."""
    blind = survey.Survey(np.zeros(len(model.starts) - 1), np.zeros((0, 3)))
    proposals = survey.proposals_from([blind], blind.probabilities, 1, _nearby(model))
    tuning = Tuning(proposals, np.ones((1, 1, 1)), 1.0, np.array([0.5, 0.2, 0.5]), 1, 2)
    walker, sparse = Walker(model.family, as_problem(model), tuning, 1.0), sparse_start(model)
    scouts = []
    for at, rng in enumerate(generators):
        start = crowded_start(model, sparse, rng, searching=at == 1) if at % 2 else sparse.copy()
        scouts.append(Scout(model, walker, start, rng))
    return scouts


def _nearby(model: SparseRegression) -> float:
    return 0.8 if isinstance(model.candidates, Knots) else 0.1


def _seen(scouts: list[Scout]) -> np.ndarray:
    return np.mean([scout.seen for scout in scouts], axis=0)


def _distinct(cores: list[frozenset[int]]) -> list[frozenset[int]]:
    """Less those that differ little from an earlier one."""
    kept: list[frozenset[int]] = []
    for core in cores:
        if all(len(core ^ other) > max(1, len(core | other) / 4) for other in kept):
            kept.append(core)
    return kept


def _time_to_explore(scouts: list[Scout]) -> float:
    """Where many columns compete, a short run looks settled, though it has missed whole sets."""
    seen = _seen(scouts)
    rivals = min(len(seen), 100 if isinstance(scouts[0].model.candidates, Knots) else 5000)
    return float(seen @ (1 - seen)) * math.sqrt(rivals) / 10


def _correlation_time(model: SparseRegression, scouts: list[Scout]) -> float:
    """In draws, of the slowest quantity. A block that is rarely in, or rarely out, counts less."""
    seen = _seen(scouts)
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
