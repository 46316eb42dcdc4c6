"""What a few states suggest about all the columns, by a quadratic likelihood. It only tunes the
proposals, so none of it has to be exact."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from proxmcmc.gibbs.likelihoods import likelihood_of
from proxmcmc.gibbs.selection.problem import ALPHA, COUNT, OWN, WIDTH, State
from proxmcmc.gibbs.selection.proposals import NONE, Proposals
from proxmcmc.gibbs.selection.walker import Walker
from proxmcmc.model.selection.prior import DIP
from proxmcmc.model.selection.regression import Knots, SparseRegression, weighed

_LEAST_LEAVING = 0.04
_LEAST_FLOW = 1e-3


class Point(NamedTuple):
    """A state, with its columns (the free ones first), their values, and η."""

    head: np.ndarray
    chosen: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    eta: np.ndarray


class Survey(NamedTuple):
    """Each block's rough probability; and as (from, to, chance), which could replace which."""

    probabilities: np.ndarray
    flows: np.ndarray


def point_of(model: SparseRegression, state: State) -> Point:
    chosen = state.chosen[: int(state.head[WIDTH])]
    columns = model.columns(chosen)
    values = state.values[: len(columns)]
    return Point(state.head, chosen, columns, values, model.predictors(values, columns))


def pull_at(model: SparseRegression, point: Point, shift: float = 0.0) -> np.ndarray:
    """The score at η + shift, times σ² if there is one."""
    eta, own = point.eta + shift, np.exp(point.head[OWN : OWN + 2])
    if model.family.conjugate:
        return model.y - eta[0]
    y, weights, score = (
        model.family.packed(model.y).copy(),
        model.row_weights,
        np.zeros(3 * eta.size),
    )
    addresses = (array.ctypes.data for array in (y, weights, eta, own))
    likelihood_of(model.family)(len(weights), len(eta), *addresses, 0, score.ctypes.data)
    return score[: eta.size] * variance_at(model, point)


def variance_at(model: SparseRegression, point: Point) -> float:
    return float(np.exp(point.head[OWN])) if model.family.noise else 1.0


def weights_at(model: SparseRegression, points: list[Point]) -> np.ndarray:
    """The mean curvature of each row: by a secant, if it is one number."""
    if model.family.conjugate:
        return np.ones((1, 1, len(model.y)))
    if not model.family.simple:
        found = [model.family.information(model.y, model.row_weights, x.eta)[1] for x in points]
        return np.mean(found, axis=0) + 1e-9 * np.eye(model.widths[0])[..., None]
    total = np.zeros((1, 1, len(model.y)))
    for point in points:
        step = np.sqrt(variance_at(model, point)) / 2
        total += (pull_at(model, point, -step) - pull_at(model, point, step)) / (2 * step)
    return np.maximum(total, 1e-9 * total.max() + 1e-100) / len(points)


@np.errstate(all="ignore")
def survey(model: SparseRegression, walker: Walker, points: list[Point]) -> Survey:
    """Knots are not surveyed, since any place near a change shows its effect."""
    slab, weights = walker.problem.slab, walker.tuning.weights
    total, flows = np.zeros(len(slab.starts) - 1), [np.zeros((0, 3))]
    if isinstance(model.candidates, Knots):
        return Survey(total, flows[0])
    free, lengths = len(model.free), model.lengths(weights)
    for point in points:
        pull, variance = pull_at(model, point), variance_at(model, point)
        ridge, weighted = variance * np.exp(-2 * point.head[ALPHA]), weighed(weights, point.columns)
        products = model.products(np.vstack([weighted, pull]))
        curvature = weighted @ point.columns.T
        curvature.flat[:: len(curvature) + 1] += ridge + 1e-10 * curvature.diagonal()
        inverse = np.linalg.inv(curvature)
        shares, step = inverse @ products[:-1], inverse @ (point.columns @ pull)
        left = np.maximum(lengths - np.einsum("ij,ij->j", shares, products[:-1]), 0) + ridge
        slopes, count = products[-1] - step @ products[:-1], int(point.head[COUNT])
        gains = np.add.reduceat(_log_gain(slopes, left, variance, ridge), slab.starts[:-1])
        odds = np.diff(slab.of_set)[min(count, len(slab.of_set) - 2)]
        chances = scipy.special.expit(gains + odds)
        chances[slab.owners[point.chosen]] = 0
        total += np.nan_to_num(chances)
        if count:
            shares, own = shares[free:], inverse.diagonal()[free:, None]
            slopes = slopes + shares * (point.values + step)[free:, None] / own
            gains = _log_gain(slopes, left + shares**2 / own, variance, ridge)
            flows.append(_flows(gains, point.chosen, slab.owners))
    found = np.vstack(flows) / [1, 1, len(points)]
    replacing = np.bincount(found[:, 1].astype(int), found[:, 2], len(total))
    return Survey(total / len(points) + replacing, found)


def proposals_from(
    surveys: list[Survey], seen: np.ndarray, sweeps: int, nearby: float
) -> Proposals:
    """`seen` is the share of so many `sweeps` that held each block. It limits what a survey, which
    is rough, can claim.

    A block tries to enter at about its odds. Some of the rate is spread more evenly, for the blocks
    that only matter in sets that have not been met.
    """
    claimed = np.mean([x.probabilities for x in surveys], axis=0)
    likely = np.clip(claimed, seen, np.minimum(4 * seen + 16 / sweeps, 1))
    doubt, roots = np.sum(likely * (1 - seen)) + 0.5, np.sqrt(likely * (1 - seen)) + 1e-9
    rates = (
        likely / np.maximum(likely, 1 - likely)
        + doubt * (roots / roots.sum() + 0.5 / len(seen)) / 2
    )
    leaving = np.clip(4 * (1 - seen), _LEAST_LEAVING, 1)
    flows = np.vstack([x.flows for x in surveys])
    pairs = flows[:, :2].astype(np.int64)
    keys, places = np.unique([pairs @ [len(seen), 1], pairs @ [1, len(seen)]], return_inverse=True)
    affinities = np.sqrt(np.bincount(places.ravel(), np.tile(flows[:, 2], 2)))
    owners, partners = np.divmod(keys, len(seen))
    firsts = np.searchsorted(owners, np.arange(len(seen) + 1))
    replaceable = np.bincount(pairs[:, 0], flows[:, 2], len(seen)) / len(surveys)
    leaving = np.maximum(leaving, np.minimum(4 * replaceable, 1))
    cumulative = np.r_[0.0, rates.cumsum()], np.r_[0.0, affinities.cumsum()]
    return Proposals(
        cumulative[0], leaving, firsts, partners, cumulative[1], nearby, np.zeros((0, 0), np.int64)
    )


def leaps_between(cores: list[frozenset[int]]) -> np.ndarray:
    """For each pair of sets that differ by more than one swap."""
    pairs = [(a - b, b - a) for a, b in combinations(cores, 2) if max(len(a - b), len(b - a)) > 1]
    sides = [sorted(side) for pair in pairs for side in pair]
    leaps = np.full((len(sides), max(map(len, sides), default=0)), NONE)
    for row, side in zip(leaps, sides, strict=True):
        row[: len(side)] = side
    return leaps


def _log_gain(
    slopes: np.ndarray, curvatures: np.ndarray, variance: float, ridge: float
) -> np.ndarray:
    """The Bayes factor for a column. The slab counts as its density near the estimate."""
    scores = slopes**2 / (curvatures * variance)
    shrinking = ridge / curvatures
    q = (scores + 1) * shrinking
    return scores / 2 + np.log(6 * np.sqrt(shrinking) * (DIP + q) / (1 + q * (2 + q)))


def _flows(gains: np.ndarray, chosen: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """`gains` has a row for each chosen column, with it left out."""
    rows = np.arange(len(chosen))
    own = gains[rows, chosen]
    gains[:, chosen] = -np.inf
    gains[rows, chosen] = own
    chances = np.exp(gains - gains.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    row, column = np.nonzero(chances > _LEAST_FLOW)
    flows = np.column_stack([owners[chosen[row]], owners[column], chances[row, column]])
    return flows[flows[:, 0] != flows[:, 1]]
