"""Each column's chance of not being zero, given the rest of a draw.

With normal noise and single columns, a draw is for each column one of a pair of states, with and
without that column, whose posterior odds are known. The mean of those chances is its probability.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy

from proxmcmc.gibbs.algebra import add_multiple, dot
from proxmcmc.gibbs.compiling import lean_kernel, summing
from proxmcmc.gibbs.selection.problem import ALPHA, SQUARES, Problem, State
from proxmcmc.model.selection.regression import SparseRegression

_CHUNK = 512  # columns at once


class _Draws(NamedTuple):
    """Draw d holds the `values` of the rows `places` of `used`, from ends[d] up to ends[d + 1]."""

    used: np.ndarray
    rows: np.ndarray  # its place in the table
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


class _Lines(NamedTuple):
    """Scratch space, with an entry for each of those columns."""

    curvatures: np.ndarray
    slopes: np.ndarray
    entered: np.ndarray
    steps: np.ndarray
    ratios: np.ndarray
    signs: np.ndarray


class _Prior(NamedTuple):
    odds: np.ndarray  # the logarithm, for one more column, with the slab's constant
    free: int
    dip: float
    lowest: float
    power: float
    ridge: float


def chances(
    model: SparseRegression, problem: Problem, draws: State, table: Any, columns: np.ndarray
) -> Iterator[np.ndarray]:
    """Some of the `columns` at a time, with a row for each draw, as the sparse `table` has."""
    free, slab = len(model.free), problem.slab
    given, chosen = _as_draws(model, draws, table)
    jitter = 1e-9 * np.vdot(given.used, given.used) / max(len(given.used), 1)
    ridge = np.median(given.squares * given.precisions) / problem.power + jitter
    odds = np.r_[np.diff(slab.of_set) + slab.constants[1], -np.inf]
    prior = _Prior(odds, free, slab.dip, 0.0 if slab.nonnegative else -np.inf, problem.power, ridge)
    most = int(np.diff(given.ends).max())
    for start in range(0, len(columns), step := min(_CHUNK, 1 + 2**22 // table.shape[0])):
        some = columns[start : start + step]
        own, block = np.full(table.shape[1], -1), problem.table[some]
        own[some] = np.arange(len(some))
        sums = given.used @ block.T, np.vecdot(block, block), block @ model.y
        asked = _Asked(*sums, np.r_[np.full(free, -1), own[chosen]])
        scratch = np.zeros(most), np.zeros((most, most)), np.zeros((most, len(some)))
        out = np.empty((table.shape[0], len(some)))
        _fill(given, asked, prior, *scratch, _Lines(*np.zeros((6, len(some)))), out)
        yield out


def _as_draws(model: SparseRegression, draws: State, table: Any) -> tuple[_Draws, np.ndarray]:
    """With the columns that any of them holds. Equal sets are put together, and share work."""
    (count, size), free = table.shape, len(model.free)
    rng = np.random.default_rng(draws.head[0].view(np.uint64))  # not the same in every run
    marks = scipy.sparse.csr_array((np.ones(table.nnz), table.indices, table.indptr), table.shape)
    order = np.argsort(marks @ rng.random(size))
    head, part = draws.head[order], table[order]
    held = np.bincount(table.indices, minlength=size) > 0
    used, at = (
        np.vstack([model.free, model.candidates.take(held)]),
        np.repeat(part.indptr[:-1], free),
    )
    # The golden ratio spreads them evenly within each set.
    normals = scipy.special.ndtri((rng.random() + np.arange(count) * (5**0.5 - 1) / 2) % 1)
    given = _Draws(
        used,
        order,
        part.indptr + free * np.arange(count + 1),
        np.insert(held.cumsum()[part.indices] + free - 1, at, np.tile(np.arange(free), count)),
        np.insert(part.data, at, draws.values[order, :free].ravel()),
        head[:, SQUARES].copy(),
        np.exp(-2 * head[:, ALPHA]),
        normals,
        used @ model.y,
    )
    return given, np.flatnonzero(held)


@lean_kernel
def _fill(
    draws: _Draws,
    asked: _Asked,
    prior: _Prior,
    products: np.ndarray,
    inverse: np.ndarray,
    shears: np.ndarray,
    lines: _Lines,
    out: np.ndarray,
) -> None:
    """A column's two states lie on the line β + t·e, where e is 1 for the column, and `shears` for
    those of the draw. Along it RSS / 2 changes by −t·slope + t²·curvature / 2."""
    curvatures, slopes, entered, steps, ratios, signs = lines
    for d in range(len(draws.squares)):
        places = draws.places[draws.ends[d] : draws.ends[d + 1]]
        values, size = draws.values[draws.ends[d] : draws.ends[d + 1]], len(places)
        same = d > 0 and draws.ends[d] - draws.ends[d - 1] == size
        for i in range(size * same):
            same &= places[i] == draws.places[draws.ends[d - 1] + i]
        if not same:
            _invert(draws.used, places, prior.ridge, products, inverse)
            _lay_lines(asked, draws.fits, places, prior.ridge, inverse, shears, curvatures, slopes)
        for j in range(len(slopes)):
            entered[j], steps[j], ratios[j], signs[j] = 0.0, slopes[j], 1.0, 1.0
        for i in range(size):  # the ridge leaves a line only nearly orthogonal to the others
            own = asked.own[places[i]]
            add_multiple(steps, prior.ridge * values[i], shears[i], len(slopes))
            if own >= 0:
                entered[own], signs[own] = values[i], -1.0
        for i in range(size):
            own = asked.own[places[i]]
            if own >= 0:
                steps[own] -= values[i] / inverse[i, i]
        precision, count = draws.precisions[d], size - prior.free
        for j in range(len(slopes)):
            now, curvature, held = entered[j], curvatures[j], signs[j] < 0
            slope = steps[j] + now * curvature
            without = draws.squares[d] + now * (steps[j] + now * curvature / 2)
            mean = slope / (curvature + prior.ridge)
            sd = math.sqrt(without / (prior.power * (curvature + prior.ridge)))
            t = now if held else mean + sd * draws.normals[d]
            q, fall = precision * t * t, t * (slope - t * curvature / 2) / without
            log_odds = ((t - mean) / sd) ** 2 / 2 - prior.power * math.log(max(1 - fall, 1e-300))
            slab = (
                (t >= prior.lowest)
                * math.sqrt(2 * math.pi * precision)
                * (prior.dip + q)
                / (1 + q) ** 3
            )
            entered[j] = math.exp(min(log_odds + prior.odds[count - held], 300.0)) * sd * slab
            steps[j] = signs[j] * t
        for i in range(prior.free, size):
            _weigh_others(
                shears[i], steps, values[i], precision, prior, asked.own[places[i]], ratios
            )
        for j in range(len(slopes)):
            absent, present = (
                (1.0, ratios[j] * entered[j]) if signs[j] > 0 else (ratios[j], entered[j])
            )
            out[draws.rows[d], j] = present / (absent + present + 1e-300)


@summing
def _invert(
    used: np.ndarray, places: np.ndarray, ridge: float, products: np.ndarray, inverse: np.ndarray
) -> None:
    """The Gram matrix plus the ridge, by bordering."""
    for a in range(len(places)):
        for b in range(a + 1):
            products[b] = dot(used[places[a]], used[places[b]], used.shape[1]) + ridge * (a == b)
        pivot = products[a]
        for b in range(a):
            total = dot(inverse[b], products, a)
            inverse[a, b], pivot = total, pivot - total * products[b]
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
