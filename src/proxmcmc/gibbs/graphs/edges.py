"""The kernel for a precision matrix with exact zeros."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.algebra import add_multiple, dot
from proxmcmc.gibbs.compiling import kernel, lean_kernel, lean_step, step
from proxmcmc.gibbs.curves import log_density
from proxmcmc.gibbs.graphs.columns import Problem, draw_column, draw_rate
from proxmcmc.gibbs.graphs.latent import fill_scatter, redraw
from proxmcmc.gibbs.graphs.slab import log_slab
from proxmcmc.gibbs.graphs.tableau import Tableau
from proxmcmc.gibbs.variates import stride
from proxmcmc.model.likelihoods.latent import Cells

# The places in a `head`.
LOG_ALPHA, EDGES, LOG_DET, HEIGHT = range(4)
HEAD = 4


class Record(NamedTuple):
    """A row for each draw. `pairs` number the edges along the upper triangle, row by row."""

    head: np.ndarray
    diagonal: np.ndarray
    pairs: np.ndarray
    values: np.ndarray


class Work(NamedTuple):
    """Θ, its `inverse` and the `head` change in place. The others are scratch space."""

    head: np.ndarray
    theta: np.ndarray
    inverse: np.ndarray
    tableau: Tableau
    vectors: np.ndarray


@lean_kernel
def run(problem: Problem, work: Work, out: Record, sweeps: int, rng: Generator) -> None:
    """Fill `out` with a draw after every so many `sweeps`."""
    for draw in range(len(out.head)):
        for _ in range(sweeps):
            _sweep(problem, work, out, draw, rng)


@kernel
def run_with_cells(
    cells: Cells,
    values: np.ndarray,
    problem: Problem,
    work: Work,
    out: Record,
    sweeps: int,
    rng: Generator,
) -> None:
    """The same, with the latent `values`, and the problem's scatter, changing too."""
    no_prior = np.zeros(len(values))
    for draw in range(len(out.head)):
        for _ in range(sweeps):
            fill_scatter(cells, values, no_prior, problem.scatter)
            _sweep(problem, work, out, draw, rng)
            redraw(cells, work.theta, values, rng)


@lean_step
def _sweep(problem: Problem, work: Work, out: Record, draw: int, rng: Generator) -> None:
    """It is recorded as that `draw`."""
    head, theta, inverse, tableau, vectors = work
    edges, alpha = int(head[EDGES]), math.exp(head[LOG_ALPHA])
    for j in range(len(theta)):
        head[LOG_DET] += math.log(inverse[j, j])  # det Θ = det(the rest) / inverse[j, j]
        edges = draw_column(problem, tableau, theta, inverse, j, edges, alpha, vectors, rng)
        head[LOG_DET] -= math.log(inverse[j, j])
    for at in range(len(problem.close)):
        j, k = problem.close[at, 0], problem.close[at, 1]
        head[LOG_DET] += _tighten(problem, theta, inverse, j, k, alpha, vectors[0], rng)
    head[EDGES] = _gather(theta, out.pairs[draw], out.values[draw])
    head[HEIGHT] = _move_alpha(problem, head, out.values[draw], rng)
    head[HEIGHT] += problem.of_set[int(head[EDGES])] + problem.freedom * head[LOG_DET] / 2
    for j in range(len(theta)):
        out.diagonal[draw, j] = theta[j, j]
        head[HEIGHT] -= dot(theta[j], problem.scatter[j], len(theta)) / 2
        head[HEIGHT] -= 2 * math.log1p(theta[j, j] / 2)
    for at in range(HEAD):
        out.head[draw, at] = head[at]


@step
def _tighten(
    problem: Problem,
    theta: np.ndarray,
    inverse: np.ndarray,
    j: int,
    k: int,
    alpha: float,
    along: np.ndarray,
    rng: Generator,
) -> float:
    """Add a multiple of u·uᵀ to Θ, where u is the difference of two joined columns that are nearly
    copies. Their three entries are then large, and pin each other down. That multiple plus
    1 / uᵀΘ⁻¹u is gamma, but for the slab. Gives the change of log det Θ."""
    if not theta[j, k]:
        return 0.0
    scatter, least, order = problem.scatter, problem.least_rates, len(theta)
    slope = -math.copysign(math.sqrt(scatter[j, j] / scatter[k, k]), scatter[j, k])
    spread = inverse[j, j] + slope * (2 * inverse[j, k] + slope * inverse[k, k])
    rate = scatter[j, j] + draw_rate(theta[j, j], least[j], rng) + 2 * slope * scatter[j, k]
    rate += slope**2 * (scatter[k, k] + draw_rate(theta[k, k], least[k], rng))
    total = 2 * rng.standard_gamma(problem.freedom / 2 + 1) / rate
    change = total - 1 / spread
    gain = log_slab(theta[j, k] + change * slope, alpha) - log_slab(theta[j, k], alpha)
    if not (spread > 0 and gain > -rng.standard_exponential()):
        return 0.0
    theta[j, j], theta[k, k] = theta[j, j] + change, theta[k, k] + change * slope**2
    theta[j, k] = theta[k, j] = theta[j, k] + change * slope
    for i in range(order):
        along[i] = inverse[j, i] + slope * inverse[k, i]
    for i in range(order):
        add_multiple(inverse[i], -change / (total * spread) * along[i], along, order)
    return math.log(total * spread)


@step
def _gather(theta: np.ndarray, pairs: np.ndarray, values: np.ndarray) -> int:
    count = pair = 0
    for j in range(len(theta)):
        for k in range(j + 1, len(theta)):
            if theta[j, k]:
                pairs[count], values[count], count = pair, theta[j, k], count + 1
            pair += 1
    return count


@step
def _move_alpha(problem: Problem, head: np.ndarray, values: np.ndarray, rng: Generator) -> float:
    """Given the edges' `values`. Gives the log prior of both."""
    edges, height = int(head[EDGES]), -math.inf
    for turn in range(4):
        trial = head[LOG_ALPHA] + (turn > 0) * stride(rng) * 1.6 / math.sqrt(edges + 2)
        alpha, new_height = math.exp(trial), log_density(problem.alpha, trial)
        for at in range(edges):
            new_height += log_slab(values[at], alpha)
        if new_height - height > -rng.standard_exponential():
            head[LOG_ALPHA], height = trial, new_height
    return height
