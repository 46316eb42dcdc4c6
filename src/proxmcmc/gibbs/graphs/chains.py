"""From a network with exact zeros to its posterior."""

import math
import time
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from proxmcmc._core.tracing import Values
from proxmcmc.gibbs.chain import Chunked, gibbs_run
from proxmcmc.gibbs.compiling import announced, writable
from proxmcmc.gibbs.curves import tabulate
from proxmcmc.gibbs.graphs import latent
from proxmcmc.gibbs.graphs.columns import Problem
from proxmcmc.gibbs.graphs.edges import (
    EDGES,
    HEAD,
    HEIGHT,
    LOG_ALPHA,
    LOG_DET,
    Record,
    Work,
    run,
    run_with_cells,
)
from proxmcmc.gibbs.graphs.tableau import empty_tableau
from proxmcmc.model.likelihoods.latent import Cells
from proxmcmc.model.selection.network import SparseNetwork
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.running.convergence import run_to_convergence
from proxmcmc.running.settings import Settings
from proxmcmc.running.trace import Trace, joined

_CLOSE = 0.6  # a correlation beyond which a pair gets a move of its own
_REFRESH = 50  # draws between fresh inverses, so that rounding does not build up
_FREE_SECONDS = 1e-4  # a draw takes about this long to store and diagnose
_FURTHER = 8  # times the sweeps, each time that the chains start again
_DEAREST = 0.05  # nominal seconds for a draw, beyond which they do not


class State(NamedTuple):
    """`age` is the number of draws so far."""

    head: np.ndarray
    theta: np.ndarray
    inverse: np.ndarray
    cells: np.ndarray
    age: np.ndarray

    def copy(self) -> "State":
        return State(*(np.array(x) for x in self))


class NetworkChain(Chunked):
    """Each starts from the empty graph, so that R-hat shows chains that end in different ones."""

    def __init__(
        self,
        problem: Problem,
        cells: Cells | None,
        cost: float,
        sweeps: int,
        rng: np.random.Generator,
    ) -> None:
        diagonal, head = problem.freedom / np.diag(problem.scatter), np.zeros(HEAD)
        head[LOG_ALPHA] = math.log(np.median(diagonal) * rng.uniform(0.1, 0.5))
        values = np.zeros(0) if cells is None else cells.start
        start = State(head, np.diag(diagonal), np.diag(1 / diagonal), values, np.array(0))
        super().__init__(start, cost, sweeps, max(sweeps // 2, 1), rng)
        self._problem, self._cells = problem, cells

    def _draw(self, state: State, count: int, sweeps: int) -> Trace:
        problem, cells, order = writable((self._problem, self._cells, len(state.theta)))
        work = Work(*state[:3], empty_tableau(order), np.zeros((3, order)))
        sample = run if cells is None else partial(run_with_cells, cells, state.cells)
        problem = problem if cells is None else problem._replace(scatter=np.empty((order, order)))
        parts = []
        while count:
            if not state.age % _REFRESH:
                _refresh(state)
            length = min(count, _REFRESH - int(state.age) % _REFRESH)
            out = _room(length, order)
            sample(problem, work, out, sweeps, self._rng)
            state.age[...], count = state.age + length, count - length
            parts.append(_as_trace(out))
        return joined(parts)


def draw(model: SparseNetwork, settings: Settings, finish: Finish) -> Result:
    """`finish` gets "pairs" as a sparse array with a row for each draw, and draws of the
    "diagonal", "alpha" and "n_nonzero"."""
    began, data = time.perf_counter(), model.data
    order = len(data.scatter)
    settings.begin(model, 4 * order)
    close = _close_pairs(data.scatter, data.allowed)
    tables = model.log_prior_of_set(), tabulate(model.alpha)
    problem = Problem(data.scatter, data.count, data.allowed, *tables, close, model.least_rates())
    cost = order * (1e-6 + order / 3e7 + order**2 / 2.5e9) + latent.cost(data.cells)
    sweeps = [max(min(int(_FREE_SECONDS / cost), 4), 1)]
    while len(sweeps) < 3 and _FURTHER * sweeps[-1] * cost < _DEAREST and settings.draws == "auto":
        sweeps.append(_FURTHER * sweeps[-1])

    def attempt(number: int) -> list[NetworkChain]:
        generators = np.random.default_rng([settings.seed, number]).spawn(settings.chains)
        return [NetworkChain(problem, data.cells, cost, sweeps[number], rng) for rng in generators]

    def result_of(trace: Trace) -> Result:
        head = trace.values["head"]
        values: Values = {
            "pairs": _as_table(Record(**trace.values), math.comb(order, 2)),
            "diagonal": trace.values["diagonal"],
            "alpha": np.exp(head[..., LOG_ALPHA]),
            "n_nonzero": head[..., EDGES].astype(np.int64),
        }
        return finish(values, gibbs_run(trace, settings, began))

    attempts = [partial(attempt, number) for number in range(len(sweeps))]
    with announced(settings.tell):
        return run_to_convergence(
            attempts, settings, result_of, lambda x: x.draws.cured_by(math.inf)
        )


def _close_pairs(scatter: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    roots = np.sqrt(np.diag(scatter))
    return np.ascontiguousarray(
        np.argwhere(np.triu(allowed & (abs(scatter) > _CLOSE * np.outer(roots, roots))))
    )


def _refresh(state: State) -> None:
    factor, failed = scipy.linalg.lapack.dpotrf(state.theta)
    if not failed:
        upper = scipy.linalg.lapack.dpotri(factor)[0]
        state.inverse[:] = upper + np.triu(upper, 1).T
        state.head[LOG_DET] = 2 * np.log(np.diag(factor)).sum()


def _room(draws: int, order: int) -> Record:
    """For a full graph, though only the pages that are written take memory."""
    shape = draws, math.comb(order, 2)
    return Record(
        np.empty((draws, HEAD)),
        np.empty((draws, order)),
        np.empty(shape, np.int32),
        np.empty(shape),
    )


def _as_trace(out: Record) -> Trace:
    used = np.arange(out.head[:, EDGES].max()) < out.head[:, [EDGES]]
    pairs, values = (np.where(used, x[:, : used.shape[1]], 0) for x in out[2:])
    stats = {"acceptance_rate": np.ones(len(used)), "lp": out.head[:, HEIGHT]}
    return Trace(Record(out.head, out.diagonal, pairs, values)._asdict(), {}, stats)


def _as_table(draws: Record, pairs: int) -> Any:
    counts = draws.head[..., EDGES].astype(np.int32)
    used = np.arange(draws.pairs.shape[2]) < counts[..., None]
    parts = draws.values[used], draws.pairs[used], np.r_[0, counts.cumsum()].astype(np.int32)
    return scipy.sparse.csr_array(parts, (counts.size, pairs))
