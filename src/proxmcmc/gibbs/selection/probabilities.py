"""The probability that each block is not zero.

With normal noise and single columns, a draw says more than which columns it holds. For each column
it is one of a pair of states, with and without that column, whose posterior odds are known. The
mean of those chances is exact too, and far less noisy than a count, above all for rare columns.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from proxmcmc.gibbs.algebra import add_multiple, dot
from proxmcmc.gibbs.compiling import lean_kernel, summing
from proxmcmc.gibbs.selection.problem import ALPHA, SQUARES, Problem, State
from proxmcmc.model.selection.regression import Columns, SparseRegression

_THINNING = 32  # of the draws that all columns get
_LEAST, _MOST, _NOTABLE = 24, 512, 0.002  # columns that get all draws, and their probability
_MOST_CHOSEN = 50  # with more in each draw, this would take longer than the sampling
_CHUNK = 512  # columns at once


class _Draws(NamedTuple):
    """Draw d holds the `values` of the rows `places` of `used`, from ends[d] up to ends[d + 1]."""

    used: np.ndarray
    ends: np.ndarray
    places: np.ndarray
    values: np.ndarray
    squares: np.ndarray
    precisions: np.ndarray
    normals: np.ndarray
    fits: np.ndarray  # used @ y


class _Asked(NamedTuple):
    """Of some columns. `own` is the place among them of each used column, or −1."""

    products: np.ndarray
    lengths: np.ndarray
    fits: np.ndarray
    own: np.ndarray


class _Prior(NamedTuple):
    odds: np.ndarray  # the logarithm, for one more column, with the slab's constant
    free: int
    dip: float
    lowest: float
    power: float
    ridge: float


def probabilities(
    model: SparseRegression, problem: Problem, draws: State, table: Any
) -> np.ndarray:
    """`draws` has a row for each of the sparse `table`'s."""
    count, size = table.shape
    shares = np.bincount(table.indices, minlength=size)[model.starts[:-1]] / count
    single = isinstance(model.candidates, Columns) and len(shares) == size and not model.zero_sum
    if not (model.family.conjugate and single) or table.nnz > _MOST_CHOSEN * count:
        return shares
    few = np.arange(0, count, max(min(_THINNING, count // 64), 1))
    found = _averaged(model, problem, draws, table, few, np.arange(size))
    doubt = np.where(np.minimum(found, shares) > 1 - 1e-6, 0, np.maximum(found, shares))
    closer = np.argsort(-doubt)[: np.clip(np.sum(doubt > _NOTABLE), _LEAST, _MOST)]
    precise = _averaged(model, problem, draws, table, np.arange(count), closer)
    # The rare columns share most of their error, which is that of the few draws' α and σ².
    rare = (doubt[closer] < 10 * _NOTABLE) & (doubt[closer] > 0) & (found[closer] > 0)
    common = np.median(precise[rare] / found[closer][rare]) if rare.sum() >= _LEAST / 2 else 1.0
    found = np.where(doubt > 0, np.where(shares > _NOTABLE, shares, common * found), found)
    found[closer] = precise
    return np.clip(found, 0, 1)


def _averaged(
    model: SparseRegression,
    problem: Problem,
    draws: State,
    table: Any,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    free, slab, rng = len(model.free), problem.slab, np.random.default_rng(0)
    marks = scipy.sparse.csr_array((np.ones(table.nnz), table.indices, table.indptr), table.shape)
    rows = rows[np.argsort((marks @ rng.random(table.shape[1]))[rows])]  # equal sets share work
    head, part = draws.head[rows], table[rows]
    chosen, places = np.unique(part.indices, return_inverse=True)
    used, at = np.vstack([model.free, problem.table[chosen]]), np.repeat(part.indptr[:-1], free)
    normals = scipy.special.ndtri((rng.permutation(len(rows)) + rng.random(len(rows))) / len(rows))
    given = _Draws(
        used,
        part.indptr + free * np.arange(len(rows) + 1),
        np.insert(places + free, at, np.tile(np.arange(free), len(rows))),
        np.insert(part.data, at, draws.values[rows, :free].ravel()),
        head[:, SQUARES].copy(),
        np.exp(-2 * head[:, ALPHA]),
        normals,
        used @ model.y,
    )
    ridge = np.median(given.squares * given.precisions) / problem.power + 1e-9 * np.vdot(
        used, used
    ) / max(len(used), 1)
    odds = np.r_[np.diff(slab.of_set) + slab.constants[1], -np.inf]
    prior = _Prior(odds, free, slab.dip, 0.0 if slab.nonnegative else -np.inf, problem.power, ridge)
    most, totals = int(np.diff(given.ends).max()), np.zeros(len(columns))
    for start in range(0, len(columns), _CHUNK):
        some = columns[start : start + _CHUNK]
        own, block = np.full(table.shape[1], -1), problem.table[some]
        own[some] = np.arange(len(some))
        asked = _Asked(
            used @ block.T,
            np.vecdot(block, block),
            block @ model.y,
            np.r_[np.full(free, -1), own[chosen]],
        )
        scratch = np.zeros((2, most, most)), np.zeros((most, len(some))), np.zeros((6, len(some)))
        _add_chances(given, asked, prior, *scratch, totals[start : start + _CHUNK])
    return totals / len(rows)


@lean_kernel
def _add_chances(
    draws: _Draws,
    asked: _Asked,
    prior: _Prior,
    square: np.ndarray,
    shears: np.ndarray,
    lines: np.ndarray,
    totals: np.ndarray,
) -> None:
    """A column's two states lie on the line β + t·e, where e is 1 for the column, and `shears` for
    those of the draw. Along it RSS / 2 changes by −t·slope + t²·curvature / 2."""
    gram, inverse = square[0], square[1]
    curvatures, slopes, entered, steps, ratios, signs = (
        lines[0],
        lines[1],
        lines[2],
        lines[3],
        lines[4],
        lines[5],
    )
    for d in range(len(draws.squares)):
        places = draws.places[draws.ends[d] : draws.ends[d + 1]]
        values, size = draws.values[draws.ends[d] : draws.ends[d + 1]], len(places)
        same = d > 0 and draws.ends[d] - draws.ends[d - 1] == size
        for i in range(size * same):
            same &= places[i] == draws.places[draws.ends[d - 1] + i]
        if not same:
            _invert(draws.used, places, prior.ridge, gram, inverse)
            _lay_lines(asked, draws.fits, places, prior.ridge, inverse, shears, curvatures, slopes)
        for j in range(len(totals)):
            entered[j], steps[j], ratios[j], signs[j] = 0.0, slopes[j], 1.0, 1.0
        for i in range(size):  # the ridge leaves a line only nearly orthogonal to the others
            own = asked.own[places[i]]
            add_multiple(steps, prior.ridge * values[i], shears[i], len(totals))
            if own >= 0:
                entered[own], signs[own] = values[i], -1.0
        for i in range(size):
            own = asked.own[places[i]]
            if own >= 0:
                steps[own] -= values[i] / inverse[i, i]
        precision, count = draws.precisions[d], size - prior.free
        for j in range(len(totals)):
            now, curvature, held = entered[j], curvatures[j], signs[j] < 0
            slope = steps[j] + now * curvature
            without = draws.squares[d] + now * (steps[j] + now * curvature / 2)
            mean, sd = (
                slope / (curvature + prior.ridge),
                math.sqrt(without / (prior.power * (curvature + prior.ridge))),
            )
            t = now if held else mean + sd * draws.normals[d]
            q, fall = precision * t * t, t * (slope - t * curvature / 2) / without
            log_odds = ((t - mean) / sd) ** 2 / 2 - prior.power * math.log(max(1 - fall, 1e-300))
            entered[j] = math.exp(min(log_odds + prior.odds[count - held], 300.0)) * (
                t >= prior.lowest
            )
            entered[j] *= sd * math.sqrt(2 * math.pi * precision) * (prior.dip + q) / (1 + q) ** 3
            steps[j] = signs[j] * t
        for i in range(prior.free, size):
            _weigh_others(
                shears[i], steps, values[i], precision, prior, asked.own[places[i]], ratios
            )
        for j in range(len(totals)):
            out, within = (1.0, ratios[j]) if signs[j] > 0 else (ratios[j], 1.0)
            totals[j] += entered[j] * within / (out + entered[j] * within + 1e-300)


@summing
def _invert(
    used: np.ndarray, places: np.ndarray, ridge: float, gram: np.ndarray, inverse: np.ndarray
) -> None:
    """The Gram matrix plus the ridge, by bordering."""
    for a in range(len(places)):
        for b in range(a + 1):
            gram[0, b] = dot(used[places[a]], used[places[b]], used.shape[1]) + ridge * (a == b)
        pivot = gram[0, a]
        for b in range(a):
            total = dot(inverse[b], gram[0], a)
            inverse[a, b], pivot = total, pivot - total * gram[0, b]
        for b in range(a):
            share = inverse[a, b] / pivot
            add_multiple(inverse[b], share, inverse[a], a)
            inverse[b, a] = -share
        for b in range(a):
            inverse[a, b] = inverse[b, a]
        inverse[a, a] = 1 / pivot


@summing
def _lay_lines(
    asked: _Asked,
    fits: np.ndarray,
    places: np.ndarray,
    ridge: float,
    inverse: np.ndarray,
    shears: np.ndarray,
    curvatures: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """`slopes` are those at β = 0."""
    size = len(places)
    for j in range(len(slopes)):
        curvatures[j], slopes[j] = asked.lengths[j], asked.fits[j]
    for a in range(size):
        for j in range(len(slopes)):
            shears[a, j] = 0.0
        for b in range(size):
            add_multiple(shears[a], -inverse[a, b], asked.products[places[b]], len(slopes))
        products = asked.products[places[a]]
        for j in range(len(slopes)):
            curvatures[j] += shears[a, j] * (products[j] - ridge * shears[a, j])
        add_multiple(slopes, fits[places[a]], shears[a], len(slopes))
    for b in range(size):
        j = asked.own[places[b]]
        if j >= 0:
            curvatures[j], slopes[j] = 1 / inverse[b, b], 0.0
            for a in range(size):
                shears[a, j] = inverse[a, b] / inverse[b, b]
                curvatures[j] -= ridge * shears[a, j] ** 2
                slopes[j] += shears[a, j] * fits[places[a]]
    for j in range(len(slopes)):
        curvatures[j] = max(curvatures[j], 0.0)


@summing
def _weigh_others(
    shears: np.ndarray,
    steps: np.ndarray,
    value: float,
    precision: float,
    prior: _Prior,
    own: int,
    ratios: np.ndarray,
) -> None:
    """By how much the step to each column's other state changes the slab of one coefficient."""
    q = precision * value * value
    before = (prior.dip + q) / (1 + q) ** 3
    for j in range(len(ratios)):
        moved = value + steps[j] * shears[j]
        q = precision * moved * moved
        after = (prior.dip + q) / ((1 + q) ** 3 * before) if moved >= prior.lowest else 0.0
        ratios[j] *= 1.0 if j == own else after
