"""One column of a precision matrix with exact zeros, given the others (after Wang, 2015).

Let W be the inverse of the rest of Θ, and c = Sⱼⱼ + rⱼ. Off the diagonal the column β is a Gaussian
regression with the Gram matrix c·W and the linear term −Sⱼ. On it, Θⱼⱼ − βᵀWβ is
Gamma(freedom / 2 + 1, rate c / 2). Each edge's slab is normal given a pull of its own, so the
set of edges moves with β integrated out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.algebra import add_multiple
from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.gibbs.curves import Curve
from proxmcmc.gibbs.graphs.slab import DEPTH, SQUARE, draw_pull, draw_pull_given
from proxmcmc.gibbs.graphs.tableau import Tableau, enter, leave


class Problem(NamedTuple):
    """`of_set` is the log prior of a set, by its size. `close` lists pairs of columns that are
    highly correlated."""

    scatter: np.ndarray
    freedom: float
    allowed: np.ndarray
    of_set: np.ndarray
    alpha: Curve
    close: np.ndarray
    least_rates: np.ndarray


@step
def draw_rate(diagonal: float, least: float, rng: Generator) -> float:
    """rⱼ given Θⱼⱼ. Its excess x over the least has the density (least + x)·exp(−x·decay)."""
    decay = 1 + diagonal / 2
    shape = 1.0 if rng.random() * (1 + least * decay) > 1 else 2.0
    return least + rng.standard_gamma(shape) / decay


@inlined
def draw_column(
    problem: Problem,
    tableau: Tableau,
    theta: np.ndarray,
    inverse: np.ndarray,
    j: int,
    edges: int,
    alpha: float,
    vectors: np.ndarray,
    rng: Generator,
) -> int:
    """Keeps the `inverse` of Θ up to date. Gives the new number of `edges` in all of it."""
    order, count, held = len(theta), 0, vectors[0]
    weight = problem.scatter[j, j] + draw_rate(theta[j, j], problem.least_rates[j], rng)
    root = 1 / math.sqrt(inverse[j, j])
    for i in range(order):
        held[i] = inverse[j, i] * root  # W = inverse − held·heldᵀ
        tableau.diagonal[i] = weight * (inverse[i, i] - held[i] ** 2)
        tableau.linear[i], tableau.slots[i] = -problem.scatter[j, i], -1
    for i in range(order):
        if i != j and theta[j, i]:
            _enter(
                tableau, inverse, held, weight, count, i, draw_pull_given(theta[j, i], alpha, rng)
            )
            count += 1
    others = edges - count
    for i in range(order):
        if not problem.allowed[j, i]:
            continue
        a, b, slot = tableau.diagonal[i], tableau.linear[i], tableau.slots[i]
        level, total = -rng.standard_exponential(), others + count
        if slot >= 0:
            evidence = (math.log(-a * tableau.priors[slot, 0]) - b * b / a) / 2 - DEPTH
            if problem.of_set[total - 1] - problem.of_set[total] - evidence > level:
                leave(tableau, count, i)
                count -= 1
            continue
        level -= problem.of_set[total + 1] - problem.of_set[total]
        if a > 0 and b * b > 2 * a * level:  # or no prior could let it in
            pull = draw_pull(alpha, rng)
            ridge = SQUARE * pull * pull
            if ((b + pull) ** 2 / (a + ridge) - math.log1p(a / ridge)) / 2 - DEPTH > level:
                _enter(tableau, inverse, held, weight, count, i, pull)
                count += 1
    if count:
        slot = int(rng.random() * count)
        gone, pull = tableau.members[slot], tableau.priors[slot, 1]
        leave(tableau, count, gone)
        chosen, pull = _replacement(tableau, problem.allowed[j], gone, pull, vectors[1], rng)
        _enter(tableau, inverse, held, weight, count - 1, chosen, pull)
    complement = 2 * rng.standard_gamma(problem.freedom / 2 + 1) / weight
    _draw_values(tableau, count, vectors[1], rng)
    _replace(tableau, count, theta, inverse, j, complement, vectors)
    return others + count


@step
def _enter(
    tableau: Tableau,
    inverse: np.ndarray,
    held: np.ndarray,
    weight: float,
    count: int,
    i: int,
    pull: float,
) -> None:
    row, own, mine = tableau.rows[count], inverse[i], held[i]
    for k in range(len(row)):
        row[k] = weight * (own[k] - mine * held[k])
    enter(tableau, count, i, SQUARE * pull * pull, pull)


@step
def _replacement(
    tableau: Tableau,
    allowed: np.ndarray,
    gone: int,
    pull: float,
    weights: np.ndarray,
    rng: Generator,
) -> tuple[int, float]:
    """For the edge that is `gone`, drawn from all that could take its place, with its pull in
    either sign. So it passes between columns that stand in for each other."""
    highest, total, ridge, size = 0.0, 0.0, SQUARE * pull * pull, abs(pull)
    for i in range(len(weights)):
        weights[i] = -math.inf
        if allowed[i] and tableau.slots[i] < 0 and tableau.diagonal[i] + ridge > 0:
            weights[i] = (abs(tableau.linear[i]) + size) ** 2 / (2 * (tableau.diagonal[i] + ridge))
            highest = max(highest, weights[i])
    for i in range(len(weights)):
        if weights[i] > highest - 40:
            precision = tableau.diagonal[i] + ridge
            signs = 1 + math.exp(-2 * abs(tableau.linear[i]) * size / precision)
            total += signs * math.exp(weights[i] - highest) / math.sqrt(precision)
        weights[i] = total
    level = total * rng.random()
    for i in range(len(weights)):
        if weights[i] > level:
            against = math.exp(-2 * tableau.linear[i] * size / (tableau.diagonal[i] + ridge))
            return i, size if rng.random() * (1 + against) < 1 else -size
    return gone, pull


@step
def _draw_values(tableau: Tableau, count: int, values: np.ndarray, rng: Generator) -> None:
    """By place. Each is drawn given those before it, which uses up the tableau."""
    rows, members = tableau.rows, tableau.members
    for slot in range(count):
        i = members[slot]
        variance = max(-rows[slot, i], 1e-300)
        noise = math.sqrt(variance) * rng.standard_normal()
        values[slot] = tableau.linear[i] + noise
        for later in range(slot + 1, count):
            share = -rows[later, i] / variance
            tableau.linear[members[later]] += share * noise
            for other in range(slot + 1, count):
                rows[later, members[other]] -= share * rows[slot, members[other]]


@step
def _replace(
    tableau: Tableau,
    count: int,
    theta: np.ndarray,
    inverse: np.ndarray,
    j: int,
    complement: float,
    vectors: np.ndarray,
) -> None:
    """Put the new column in Θ. Its inverse becomes W + u·uᵀ / complement, where u is W·β with −1 at
    j."""
    held, values, along, order = vectors[0], vectors[1], vectors[2], len(theta)
    for i in range(order):
        along[i] = 0.0
        if theta[j, i]:
            theta[j, i] = theta[i, j] = 0.0
    shared, square = 0.0, 0.0
    for slot in range(count):
        i = tableau.members[slot]
        theta[j, i] = theta[i, j] = values[slot]
        add_multiple(along, values[slot], inverse[i], order)
        shared += values[slot] * held[i]
    add_multiple(along, -shared, held, order)
    for slot in range(count):
        square += values[slot] * along[tableau.members[slot]]
    theta[j, j], along[j] = complement + square, -1.0
    for i in range(order):
        row, old, new = inverse[i], held[i], along[i] / complement
        if old or new:
            for k in range(order):
                row[k] += new * along[k] - old * held[k]
        row[j] = -new
    for k in range(order):
        inverse[j, k] = -along[k] / complement
