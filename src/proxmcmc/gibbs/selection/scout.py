"""A walker of the pilot, which tunes itself."""

import math

import numpy as np

from proxmcmc.gibbs.chain import chunk
from proxmcmc.gibbs.selection import survey
from proxmcmc.gibbs.selection.problem import (
    MOVED,
    OWN,
    WIDTH,
    State,
    as_table,
    shares_of_blocks,
)
from proxmcmc.gibbs.selection.proposals import Proposals
from proxmcmc.gibbs.selection.starts import fitted
from proxmcmc.gibbs.selection.walker import Walker
from proxmcmc.model.selection.regression import SparseRegression
from proxmcmc.running.trace import padded

MOST_DRAWS = 256  # of a round
_REFITTED, _UNSETTLED = 32, 128  # rounds of fewer sweeps end at the best values; and lose half


class Scout:
    """After each round, `seen` is the share of its `draws` that held each block, `table` has their
    coefficients, and `survey` is from a few of them."""

    def __init__(
        self, model: SparseRegression, walker: Walker, state: State, rng: np.random.Generator
    ) -> None:
        self.model, self.walker, self.state, self._rng = model, walker, state, rng
        self.seen = np.zeros(len(model.starts) - 1)
        self.seen[walker.problem.slab.owners[state.chosen[: int(state.head[WIDTH])]]] = 0.5
        self._look([state])

    def run(self, length: int) -> None:
        """A round of so many sweeps."""
        model, sweeps, parts = self.model, max(length // MOST_DRAWS, 1), []
        for start in range(0, length // sweeps, most := chunk(sweeps * self.walker.cost)):
            count = min(most, length // sweeps - start)
            parts.append(self.walker.draw(self.state, count, sweeps, self._rng))
        whole = (np.concatenate(padded(x)) for x in zip(*parts, strict=True))
        self.draws = draws = State(*(x[len(x) // 2 * (length < _UNSETTLED) :] for x in whole))
        self.table = as_table(model, draws)
        self.seen = shares_of_blocks(model, self.table)
        if length < _REFITTED and not model.family.conjugate:
            self.state = fitted(model, self.state)
            self._look([self.state])
            return
        products = model.starts[-1] * (1 + draws.head[-1, WIDTH])
        stored = len(self.walker.problem.entries.values) * 10 / model.starts[-1] or len(model.y)
        seconds = 2e-4 + products * (2e-8 + stored / 1e10)  # nominal, to survey one state
        count = int(np.clip(0.1 * length * self.walker.cost / seconds, 1, 30))
        rows = len(draws.head) - 1 - np.arange(count) * len(draws.head) // count
        self._look([State(*(part[row] for part in draws)) for row in rows])
        self._adapt_steps(draws.head)

    def take(self, proposals: Proposals) -> None:
        """With enough trials in a sweep for each block to get about its rate."""
        model, tuning, rows = self.model, self.walker.tuning, self.walker.problem.free.shape[1]
        jumps = math.ceil(2 * (proposals.entering[-1] + self.seen.sum())) + 2
        rates = np.diff(proposals.entering) * (1 - self.seen) + 2 * proposals.leaving * self.seen
        tried = 1 + rates @ np.sqrt(model.sizes)  # the trials that take any work
        moves = min(math.ceil(max(0.5 / tuning.steps[0], tried / 8)), 8)
        size, per_row = (
            len(model.free) + self.seen @ model.sizes + 1,
            1e-9 if model.family.conjugate else 1.5e-8,
        )
        each = 3e-7 + size * (rows + 3 * size) / 3e9 + rows * per_row * model.widths[0]
        cost = float(4e-8 * jumps + each * (tried + moves + size / 6 + 2))
        tuning = tuning._replace(proposals=proposals, jumps=jumps, moves=moves)
        self.walker = self.walker._replace(tuning=tuning, cost=cost)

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
        self.walker = self.walker._replace(tuning=tuning._replace(steps=np.r_[step, own]))
