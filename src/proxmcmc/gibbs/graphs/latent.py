"""The latent cells of normal rows given Θ, a column at a time."""

import math

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.algebra import add_multiple, dot
from proxmcmc.gibbs.compiling import inlined, step
from proxmcmc.gibbs.graphs.warps import log_standard, warp
from proxmcmc.gibbs.variates import truncated_normal
from proxmcmc.model.likelihoods.latent import GAP, Cells


def cost(cells: Cells | None) -> float:
    """Nominal seconds for a sweep."""
    if cells is None:
        return 0.0
    drawn = cells.start.size if cells.ranked else np.sum(cells.levels == GAP)
    return float(5e-6 + 5e-8 * drawn + cells.start.size * (3e-9 + len(cells.start) / 5e9))


@step
def redraw(cells: Cells, theta: np.ndarray, values: np.ndarray, rng: Generator) -> None:
    """The `values` change in place."""
    if cells.ranked:
        _draw_ranked(cells.order, cells.levels, theta, values, rng)
    else:
        rows = float(cells.rows) if cells.centred else math.inf
        _draw_gaps(cells.order, cells.levels, theta, _means(cells, values), rows, values, rng)


@step
def fill_scatter(cells: Cells, values: np.ndarray, prior: np.ndarray, scatter: np.ndarray) -> None:
    """That of all rows, plus the `prior` on its diagonal."""
    means = _means(cells, values)
    for j in range(len(values)):
        for k in range(j + 1):
            products = cells.products[j, k] + dot(values[j], values[k], values.shape[1])
            scatter[j, k] = scatter[k, j] = products - cells.rows * means[j] * means[k]
        scatter[j, j] += prior[j]


@step
def _means(cells: Cells, values: np.ndarray) -> np.ndarray:
    means = np.empty(len(values))
    for j in range(len(values)):
        total = cells.sums[j]
        for value in values[j]:
            total += value
        means[j] = total / cells.rows if cells.centred else 0.0
    return means


@inlined
def _draw_gaps(
    order: np.ndarray,
    levels: np.ndarray,
    theta: np.ndarray,
    means: np.ndarray,
    rows: float,
    values: np.ndarray,
    rng: Generator,
) -> None:
    """The column's intercept is N(its mean, 1 / (rows·Θⱼⱼ)), and then its gaps are normal."""
    centres, last = np.empty(values.shape[1]), values.shape[1] - 1
    for j in range(len(values)):
        if levels[j, last] != GAP:
            continue
        _regress(theta, values, j, centres)
        sd = 1 / math.sqrt(theta[j, j])
        level = sd * rng.standard_normal() / math.sqrt(rows)
        for k in range(len(values)):
            level += theta[j, k] / theta[j, j] * means[k]
        for at in range(last, -1, -1):
            if levels[j, at] != GAP:
                break
            i = order[j, at]
            value = level + centres[i] + sd * rng.standard_normal()
            means[j] += (value - values[j, i]) / rows
            values[j, i] = value


@inlined
def _draw_ranked(
    order: np.ndarray, levels: np.ndarray, theta: np.ndarray, values: np.ndarray, rng: Generator
) -> None:
    rows = values.shape[1]
    centres, sorted_values, sorted_centres = np.empty(rows), np.empty(rows), np.empty(rows)
    for j in range(len(values)):
        _regress(theta, values, j, centres)
        seen, squares = 0, 0.0
        for at in range(rows):
            sorted_values[at], sorted_centres[at] = values[j, order[j, at]], centres[order[j, at]]
            seen, squares = seen + (levels[j, at] != GAP), squares + sorted_values[at] ** 2
        sd = 1 / math.sqrt(theta[j, j])
        squares = _draw_levels(levels[j], sorted_values, sorted_centres, sd, squares, rng)
        warp(levels[j], seen, sorted_values, sorted_centres, theta[j, j], squares, rng)
        for at in range(rows):
            values[j, order[j, at]] = sorted_values[at]


@inlined
def _regress(theta: np.ndarray, values: np.ndarray, j: int, centres: np.ndarray) -> None:
    """Column j's means given the others, with no intercept."""
    for i in range(len(centres)):
        centres[i] = 0.0
    for k in range(len(values)):
        if k != j and theta[j, k]:
            add_multiple(centres, -theta[j, k] / theta[j, j], values[k], len(centres))


@step
def _draw_levels(
    levels: np.ndarray,
    values: np.ndarray,
    centres: np.ndarray,
    sd: float,
    squares: float,
    rng: Generator,
) -> float:
    """Each cell is normal, between the level below it and the one above; and is accepted by the
    soft standardisation. Gives the new sum of squares."""
    rows, start, low, inverse = len(values), 0, -math.inf, 1 / sd
    while start < rows:
        end = start
        while end < rows and levels[end] == levels[start]:
            end += 1
        beyond, high = end, math.inf
        while beyond < rows and levels[beyond] == levels[start] + 1:
            beyond, high = beyond + 1, min(high, values[beyond])
        low, top = (-math.inf if levels[start] == GAP else low), -math.inf
        for at in range(start, end):
            centre = centres[at]
            trial = centre + sd * truncated_normal(
                (low - centre) * inverse, (high - centre) * inverse, rng
            )
            changed = squares + trial * trial - values[at] ** 2
            gain = log_standard(changed, rows) - log_standard(squares, rows)
            if low < trial < high and (gain > 0 or gain > -rng.standard_exponential()):
                values[at], squares = trial, changed
            top = max(top, values[at])
        start, low = end, top
    return squares
