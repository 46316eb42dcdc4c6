"""Where the pilot's walkers start."""

import numpy as np

from proxmcmc.gibbs.selection.problem import ALPHA, COUNT, OWN, WIDTH, State, empty_state
from proxmcmc.gibbs.selection.survey import point_of, pull_at
from proxmcmc.model.selection.regression import Columns, SparseRegression

_MOST_BLOCKS = 60


def sparse_start(model: SparseRegression) -> State:
    state = empty_state(model)
    state.head[ALPHA] = np.log(model.alpha.scale)
    if not model.family.conjugate:
        target = model.family.link(model.y) - model.offset
        state.values[: len(model.free)] = np.linalg.lstsq(model.free.T, target)[0]
    return fitted(model, state)


def crowded_start(model: SparseRegression, sparse: State, rng: np.random.Generator) -> State:
    """With many blocks, since some only show their effect together."""
    sizes, state = model.sizes, sparse.copy()
    merit = rng.random(len(sizes))
    if isinstance(model.candidates, Columns):
        slopes = model.candidates.table @ pull_at(model, point_of(model, sparse))
        merit = (0.5 + merit) * np.add.reduceat(slopes**2, model.starts[:-1]) / sizes
    blocks = np.argsort(-merit)[: min(model.most, _MOST_BLOCKS)]
    blocks = blocks[sizes[blocks].cumsum() <= model.rows / 3]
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
    for _ in range(3 if family.conjugate else 20):
        if family.conjugate:
            own = {"sigma2": (np.sum((model.y - eta) ** 2) + model.within) / model.rows + 1e-100}
            score, weights = (model.y - eta) / own["sigma2"], 1 / own["sigma2"]
        else:
            score, weights, own = family.working(model.y, eta)
        curvature = (weights * columns) @ columns.T
        curvature += np.diag(ridge + 1e-10 * curvature.diagonal() + 1e-100)
        curvature += 1e4 * curvature.max(initial=0) * np.outer(stiff, stiff)
        step = np.linalg.solve(curvature, columns @ score - ridge * values)
        change = np.abs(step @ columns).max()
        values += step / (1 if family.noise else max(change / 2, 1))
        eta = model.offset + values @ columns
        if change < 0.01 and not family.noise:
            break
    if model.zero_sum and len(values) > free:
        values[free:] -= values[free:].mean()
    if model.nonnegative:
        values[free:] = np.maximum(values[free:], 0)
    result = state.copy()
    result.values[: len(values)] = values
    result.head[OWN : OWN + len(model.own)] = np.log([own[name] for name in model.own])
    return result if np.isfinite(result.values).all() else state
