"""Where the pilot's walkers start."""

import numpy as np
import scipy

from proxmcmc.families.base import WEAK_SCALE
from proxmcmc.gibbs.selection.problem import ALPHA, COUNT, OWN, WIDTH, State, empty_state
from proxmcmc.gibbs.selection.survey import point_of, pull_at
from proxmcmc.model.selection.regression import Knots, SparseRegression, weighed

_MOST_BLOCKS = 100
_MOST_SEARCHED, _SEARCH_FLOPS = 1000, 2e9  # rows; and for each of the search's steps


def sparse_start(model: SparseRegression) -> State:
    state = empty_state(model)
    state.head[ALPHA] = np.log(model.alpha.scale)
    if not model.family.conjugate:
        point = point_of(model, state)
        target = (model.family.start(model.y) - point.eta).ravel()
        state.values[: len(model.free)] = np.linalg.lstsq(point.columns.T, target)[0]
    return fitted(model, state)


def crowded_start(
    model: SparseRegression, sparse: State, rng: np.random.Generator, searching: bool
) -> State:
    """With many blocks, since some only show their effect together."""
    sizes, state = model.sizes, sparse.copy()
    merit = rng.random(len(sizes))
    if not isinstance(model.candidates, Knots):
        pull, (width, driven) = pull_at(model, point_of(model, sparse)), model.widths
        lengths = model.lengths(np.ones((width, width, len(model.y))))
        scores, rows = model.products(pull[None])[0] ** 2 / (lengths + 1e-300), len(model.y)
        wide = max(model.rows, rows) < min(2 * len(scores), _MOST_SEARCHED)
        if searching and wide and driven == 1 and pull.any():
            scores, merit = _relevance(model, pull[:rows], scores), np.zeros(len(sizes))
        merit = (0.5 + merit) * np.add.reduceat(scores, model.starts[:-1]) / sizes
    blocks = np.argsort(-merit)[: min(model.most, _MOST_BLOCKS, np.count_nonzero(merit))]
    blocks = blocks[sizes[blocks].cumsum() <= model.rows * model.widths[1] / 3]
    if len(blocks) > model.zero_sum:
        chosen = model.members(blocks)
        state.chosen[: len(chosen)], state.head[[COUNT, WIDTH]] = chosen, (len(blocks), len(chosen))
        state.values[len(model.free) :] = 0
    return fitted(model, state)


@np.errstate(all="ignore")
def fitted(model: SparseRegression, state: State) -> State:
    """The same set, with about its best values, by reweighted ridge regression. Far from these, a
    likelihood that is not normal would reject nearly every Newton step."""
    family, point, free = model.family, point_of(model, state), len(model.free)
    columns, values, eta = point.columns, point.values.copy(), point.eta
    ridge = np.exp(-2 * state.head[ALPHA]) * (np.arange(len(values)) >= free)
    stiff = (ridge > 0) * model.zero_sum
    ridge[:free] = 0.0 if family.simple else WEAK_SCALE**-2
    for _ in range(3 if family.conjugate else 20):
        if family.conjugate:
            own = {"sigma2": (np.sum((model.y - eta) ** 2) + model.within) / model.rows + 1e-100}
            score, weights = (model.y - eta) / own["sigma2"], np.full((1, 1, 1), 1 / own["sigma2"])
        else:
            score, weights, own = family.information(model.y, model.row_weights, eta)
        curvature = weighed(weights, columns) @ columns.T
        curvature += np.diag(ridge + 1e-10 * curvature.diagonal() + 1e-100)
        curvature += 1e4 * curvature.max(initial=0) * np.outer(stiff, stiff)
        step = np.linalg.solve(curvature, columns @ score.ravel() - ridge * values)
        change = np.abs(step @ columns).max()
        values += step / (1 if family.noise else max(change / 2, 1))
        eta = model.predictors(values, columns)
        if change < 0.01 and not family.noise:
            break
    if model.zero_sum and len(values) > free:
        values[free:] -= values[free:].mean()
    if model.nonnegative:
        values[free:] = np.maximum(values[free:], 0)
    # Far below its scale a prior's table is flat, and a chain would not find its way back.
    found = [max(own[name], 1e-6 * prior.scale) for name, prior in model.own.items()]
    result = state.copy()
    result.values[: len(values)] = values
    result.head[OWN : OWN + len(model.own)] = np.log(found)
    return result if np.isfinite(result.values).all() else state


def _relevance(model: SparseRegression, target: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Each column's prior variance, by sparse Bayesian learning (Wipf and Nagarajan, 2008).

    With many effects and few rows, no column stands out until most of the others are in, and a
    chain can stay at none for ever. This search from a dense fit finds such sets.
    """
    rows, free = len(target), model.free[model.free_parts == 0]
    kept = np.argsort(-scores)[: int(_SEARCH_FLOPS / rows**2)]
    basis, both = np.linalg.qr(free.T)[0], np.vstack([model.candidates.take(kept), target])
    both -= both @ basis @ basis.T
    both /= np.sqrt(np.mean(both**2, axis=1, keepdims=True)) + 1e-100
    variances, relevance = np.full(len(kept), 1 / len(kept)), np.zeros(len(scores))
    for _ in range(15):
        scaled = np.sqrt(variances)[:, None] * both[:-1]
        factor = np.linalg.cholesky(scaled.T @ scaled + 0.05 * np.eye(rows))
        white = both @ scipy.linalg.lapack.dtrtri(factor, lower=1)[0].T
        variances *= np.abs(white[:-1] @ white[-1]) / (np.linalg.norm(white[:-1], axis=1) + 1e-100)
        alive = variances >= 1e-3 * variances.max()
        both, kept, variances = both[np.r_[alive, True]], kept[alive], variances[alive]
    relevance[kept] = variances
    return relevance
