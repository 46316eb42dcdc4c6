"""Gaps in the predictors, and their regressions, given a draw of the response's."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc._core.tracing import Values
from proxmcmc.families.base import Family
from proxmcmc.gibbs import algebra
from proxmcmc.gibbs.algebra import Routines, add_multiple, dot
from proxmcmc.gibbs.compiling import inlined, kernel, lean_step, step, writable
from proxmcmc.gibbs.likelihoods import likelihood_of
from proxmcmc.gibbs.variates import polya_gamma
from proxmcmc.model.gaps import INTERCEPT_SCALE, NOISE_SCALE, SLOPE_SCALE, Gaps, Placed

_MOST_LOGITS = 2e4  # cells of labels' regressions in a step; if there are more, they take turns


class _State(NamedTuple):
    variables: np.ndarray
    slopes: np.ndarray
    variances: np.ndarray


class _Response(NamedTuple):
    """`eta` has a row for each row of the data, and `effects` for each of the nodes' variables.
    `scratch` holds a weight of 1, the family's parameters, a trial's η, and its score."""

    y: np.ndarray
    eta: np.ndarray
    effects: np.ndarray
    unit: float  # roughly the variance with which a row measures its η
    scratch: np.ndarray


class GapSampler:
    """An `Imputer`."""

    def __init__(self, placed: Placed, family: Family, y: np.ndarray, offset: np.ndarray) -> None:
        self.placed, self._family, self._y, self._offset = (
            placed,
            family,
            family.prepared(y),
            offset,
        )
        self._transposed = placed.loadings.T.tocsr()
        self._start: Values = {}
        sizes = np.diff(placed.gaps.firsts)
        self._share = max(_MOST_LOGITS / (len(y) * sizes[sizes > 1].sum() + 1.0), 0.1)

    def start(self) -> Values:
        """With the regressions fitted to the first completion."""
        if self._start:
            return self._start
        gaps, rng = writable(self.placed.gaps), np.random.default_rng(0)
        slopes = np.zeros((len(gaps.bends), gaps.parents.shape[1]))
        state = _State(gaps.variables.copy(), slopes, np.ones(len(slopes)))
        for _ in range(10):
            _regress(algebra.routines(), gaps, state, 1.0, rng)
        self._start = state._asdict()
        return self._start

    def step(self, state: Values, slopes: np.ndarray, own: Values, rng: Generator) -> Values:
        placed, gaps = self.placed, self.placed.gaps
        gaps = gaps if all(x.flags.writeable for x in gaps) else writable(gaps)
        now = _State(*(np.array(state[name]) for name in _State._fields))
        effects = np.ascontiguousarray(self._transposed @ slopes[:, placed.columns].T)
        used = np.flatnonzero(slopes.any(axis=0))
        eta = (
            slopes @ placed.table
            if 4 * len(used) > len(placed.table)
            else slopes[:, used] @ placed.table[used]
        )
        eta += effects.T @ (gaps.straightened(now.variables) - placed.values)
        eta[0] += self._offset
        family, y, shift = self._family.apart(self._y, eta, rng)
        eta[0] += shift
        scratch = np.ones(3 + 4 * len(eta))
        for at, name in enumerate(family.parameters() if family.simple else ()):
            scratch[1 + at] = own[name]
        unit = float(scratch[1]) if family.noise else 4.0
        response = _Response(writable(y), eta.T.copy(), effects, unit, scratch)
        _fill(likelihood_of(family), gaps, now, response, rng)
        _regress(algebra.routines(), gaps, now, self._share, rng)
        return now._asdict()


@kernel
def _regress(blas: Routines, gaps: Gaps, state: _State, share: float, rng: Generator) -> None:
    """A number's slopes are normal and its variance inverse gamma. A level's slopes are those of a
    logistic regression against all other levels, which is normal given Pólya-Gamma weights."""
    variables, rows = state.variables, state.variables.shape[1]
    weights, targets, weighted = np.empty(rows), np.empty(rows), np.empty(rows)
    for node in range(len(gaps.counts)):
        first, size = gaps.firsts[node], gaps.firsts[node + 1] - gaps.firsts[node]
        if size > 1 and rng.random() > share:
            continue
        parents, count = gaps.parents[node], gaps.counts[node]
        fits, gram = np.empty((size, rows)), np.empty((count, count))
        for level in range(size if size > 1 else 0):
            _fit(variables, parents[:count], state.slopes[first + level], True, fits[level])
        for level in range(size):
            own, slopes = variables[first + level], state.slopes[first + level]
            for i in range(rows):
                if size == 1:
                    weights[i] = 1 / state.variances[first]
                    targets[i] = weights[i] * own[i]
                    continue
                others = 1e-300
                for other in range(size):
                    others += fits[other, i] if other != level else 0.0
                weights[i] = polya_gamma(math.log(fits[level, i] / others), rng)
                targets[i] = own[i] - 0.5 + weights[i] * math.log(others)
            for a in range(count):
                for i in range(rows):
                    weighted[i] = weights[i] * variables[parents[a], i]
                for b in range(a + 1):
                    gram[a, b] = dot(weighted, variables[parents[b]], rows)
                gram[a, a] += 1 / (SLOPE_SCALE if a else INTERCEPT_SCALE) ** 2
                slopes[a] = dot(targets, variables[parents[a]], rows)
            algebra.factorise(blas, gram)
            algebra.solve_lower(gram, slopes[:count])
            for a in range(count):
                slopes[a] += rng.standard_normal()
            algebra.solve_upper(gram, slopes[:count])
            _fit(variables, parents[:count], slopes, size > 1, fits[level])
        if size == 1:
            add_multiple(fits[0], -1.0, variables[first], rows)
            scale = NOISE_SCALE + dot(fits[0], fits[0], rows) / 2
            state.variances[first] = scale / rng.standard_gamma(1 + rows / 2)


@step
def _fit(
    variables: np.ndarray, parents: np.ndarray, slopes: np.ndarray, odds: bool, out: np.ndarray
) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for a in range(len(parents)):
        add_multiple(out, slopes[a], variables[parents[a]], len(out))
    for i in range(len(out) if odds else 0):
        out[i] = math.exp(min(max(out[i], -300.0), 300.0))


@kernel
def _fill(summed: Any, gaps: Gaps, state: _State, response: _Response, rng: Generator) -> None:
    """Metropolis steps. The first proposes from the gap's own regression, and for a number two more
    walk from where it is, in case the response or a child pins it down."""
    variables, width = state.variables, response.eta.shape[1]
    for node in range(len(gaps.counts)):
        first, size = gaps.firsts[node], gaps.firsts[node + 1] - gaps.firsts[node]
        bend, power, variance = gaps.bends[first], gaps.powers[first], state.variances[first]
        pinned = dot(response.effects[first], response.effects[first], width) / response.unit
        for i in gaps.cells[gaps.cell_starts[node] : gaps.cell_starts[node + 1]]:
            height = _height(summed, gaps, state, response, node, i, first, first, 0.0)
            mean = _predictor(gaps, state, node, first, i)
            for turn in range(3 if size == 1 else 1):
                old = new = first
                ratio, before, change = 0.0, variables[first, i], 1.0
                if size > 1:
                    old, new = _levels(gaps, state, node, i, rng)
                    if old == new:
                        break
                    variables[old, i], variables[new, i] = 0.0, 1.0
                else:
                    value = mean + math.sqrt(variance) * rng.standard_normal()
                    if turn:
                        reach = 2.4 * math.exp(-5 * (turn - 1) * rng.random())
                        value = before + reach * rng.standard_normal() / math.sqrt(
                            pinned + 1 / variance
                        )
                        ratio = ((before - mean) ** 2 - (value - mean) ** 2) / (2 * variance)
                    variables[first, i], change = value, value - before
                    if bend:
                        change = (
                            max(1 + bend * value, 0.0) ** power
                            - max(1 + bend * before, 0.0) ** power
                        )
                        change /= bend * power
                trial = _height(summed, gaps, state, response, node, i, old, new, change)
                if ratio + trial - height > -rng.standard_exponential():
                    height = trial
                    for part in range(width):
                        response.eta[i, part] = response.scratch[3 + part]
                elif size > 1:
                    variables[old, i], variables[new, i] = 1.0, 0.0
                else:
                    variables[first, i] = before


@inlined
def _levels(gaps: Gaps, state: _State, node: int, i: int, rng: Generator) -> tuple[int, int]:
    """The variable of the level that it has, and of one drawn from its regression."""
    old, new, best = 0, 0, -math.inf
    for level in range(gaps.firsts[node], gaps.firsts[node + 1]):
        drawn = _predictor(gaps, state, node, level, i) - math.log(rng.standard_exponential())
        new, best = (level, drawn) if drawn > best else (new, best)
        old = level if state.variables[level, i] else old
    return old, new


@lean_step
def _predictor(gaps: Gaps, state: _State, node: int, variable: int, i: int) -> float:
    total = 0.0
    for a in range(gaps.counts[node]):
        total += state.slopes[variable, a] * state.variables[gaps.parents[node, a], i]
    return total


@lean_step
def _height(
    summed: Any,
    gaps: Gaps,
    state: _State,
    response: _Response,
    node: int,
    i: int,
    old: int,
    new: int,
    change: float,
) -> float:
    """The log-density of row i's response and of the node's children, once a variable has grown by
    `change`, or the `new` level has replaced the `old`."""
    scratch, width = response.scratch, response.eta.shape[1]
    for part in range(width):
        effect = response.effects[new, part] - (old != new) * response.effects[old, part]
        scratch[3 + part] = response.eta[i, part] + change * effect
    at, y = scratch.ctypes.data, response.y.ctypes.data
    total = summed(1, width, y + 8 * i, at, at + 24, at + 8, 0, at + 24 + 8 * width)
    for place in range(gaps.child_starts[node], gaps.child_starts[node + 1]):
        child, mass = gaps.children[place], 0.0
        first, end = gaps.firsts[child], gaps.firsts[child + 1]
        for variable in range(first, end):
            fit, value = _predictor(gaps, state, child, variable, i), state.variables[variable, i]
            if end - first == 1:
                total, mass = total - (value - fit) ** 2 / (2 * state.variances[first]), 1.0
            else:
                total, mass = total + value * fit, mass + math.exp(fit)
        total -= math.log(mass)
    return total
