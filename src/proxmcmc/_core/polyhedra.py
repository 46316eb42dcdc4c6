"""The structure of a polyhedron: its true dimension, and whether it has a chart."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from proxmcmc._core.errors import InputError
from proxmcmc._core.linalg import Equalities, LinearSystem, solve_equalities

_ROUNDING = 1e-10
_SOLVER = 1e-8  # what a linear program can resolve, once h is scaled to 1
_MOST_PRUNED = 150  # rows; each takes a linear program
_MOST_KEPT = 2**20  # numbers


class Faces(NamedTuple):
    """Inequalities Gz ≤ h whose slacks h − Gz are free, but for sums fixed within blocks.

    A block of one row is a half-line. In a larger block Σ weight·slack is constant, so it is a
    simplex; an interval is the simplex of two rows.
    """

    G: np.ndarray
    h: np.ndarray
    blocks: np.ndarray
    weights: np.ndarray


class Region(NamedTuple):
    """A polyhedron's equations, implicit ones included, and its faces in their null space.

    `faces` is None unless the polyhedron is known to be a product of half-lines and simplices.
    Then `G` and `h` are its inequalities, but for those that the equations settle.
    """

    equalities: Equalities
    faces: Faces | None
    G: np.ndarray
    h: np.ndarray


def analyse(system: LinearSystem) -> Region:
    """Refuses an empty polyhedron. A fit asks several times, so the last answer is kept."""
    if not len(system.G) or system.G.size > _MOST_KEPT:
        return _analyse(system)
    return _kept(system.G.shape[1], *(np.asarray(part, float).tobytes() for part in system))


@lru_cache(maxsize=2)
def _kept(size: int, *parts: bytes) -> Region:
    A, b, G, h = (np.frombuffer(part).copy() for part in parts)
    return _analyse(LinearSystem(A.reshape(-1, size), b, G.reshape(-1, size), h))


def _analyse(system: LinearSystem) -> Region:
    equalities = solve_equalities(system.A, system.b)
    if not len(system.G):
        free = system.G.shape[1] - len(equalities.normals)
        none = Faces(np.zeros((0, free)), system.h, np.zeros(0, int), system.h)
        return Region(equalities, none, system.G, system.h)
    G, h = system.G @ equalities.basis(), system.h - system.G @ equalities.origin
    noise = _ROUNDING * (np.abs(system.h) + np.abs(system.G) @ np.abs(equalities.origin))
    lengths = np.linalg.norm(G, axis=1)
    live = lengths > 1e-13 * np.linalg.norm(system.G, axis=1)
    if (h < -noise)[~live].any():
        raise _empty()
    G, h, noise = (
        G[live] / lengths[live, None],
        h[live] / lengths[live],
        (noise / (lengths + ~live))[live],
    )
    faces = _faces(G, h)
    tight = _tight_by_program(G, h) if faces is None else _tight_by_blocks(faces, noise)
    rows, bounds = system.G[live], system.h[live]
    if not tight.any():
        if faces is None and len(G) <= _MOST_PRUNED:
            faces = _faces(*_without_redundant_rows(G, h))
        return Region(equalities, faces, rows, bounds)
    A, b = np.vstack([system.A, rows[tight]]), np.concatenate([system.b, bounds[tight]])
    return _analyse(LinearSystem(A, b, rows[~tight], bounds[~tight]))


def _faces(G: np.ndarray, h: np.ndarray) -> Faces | None:
    """Each dependency among the rows must be a positive sum, and share no row with another."""
    if not len(G):
        return Faces(G, h, np.zeros(0, int), h)
    left, singular, _ = np.linalg.svd(G)
    dependencies = left[:, np.sum(singular > _ROUNDING) :]
    projector = dependencies @ dependencies.T
    _, blocks = scipy.sparse.csgraph.connected_components(np.abs(projector) > 1e-13)
    ranks = np.bincount(blocks, np.diag(projector))
    if (ranks > 1.5).any() or (projector < -1e-13).any():
        return None
    return Faces(G, h, blocks, np.where(ranks[blocks] > 0.5, np.abs(np.diag(projector)) ** 0.5, 0))


def _tight_by_blocks(faces: Faces, noise: np.ndarray) -> np.ndarray:
    """The rows that hold with equality everywhere: those of a simplex of size zero."""
    sizes, doubt = (np.bincount(faces.blocks, faces.weights * x) for x in (faces.h, noise))
    if (sizes < -doubt).any():
        raise _empty()
    return (sizes <= doubt)[faces.blocks] & (faces.weights > 0)


def _tight_by_program(G: np.ndarray, h: np.ndarray) -> np.ndarray:
    """If the largest ball has no radius, the rows that pin it are equalities."""
    ball = _largest_ball(G, h)
    return (ball.x[-1] <= _SOLVER) & (ball.ineqlin.marginals < -_SOLVER)


def inner_point(G: np.ndarray, h: np.ndarray) -> np.ndarray:
    """One far from all faces, whose rows have unit length."""
    return _largest_ball(G, h).x[:-1] * _unit(h)


def _largest_ball(G: np.ndarray, h: np.ndarray) -> Any:
    cost = np.append(np.zeros(G.shape[1]), -1)
    bounds = [(None, None)] * G.shape[1] + [(None, 1)]
    ball = scipy.optimize.linprog(
        cost, np.column_stack([G, np.ones(len(G))]), h / _unit(h), bounds=bounds
    )
    if not ball.success or ball.x[-1] < -_SOLVER:
        raise _empty()
    return ball


def _without_redundant_rows(G: np.ndarray, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    needed, scaled = np.ones(len(G), bool), h / _unit(h)
    for row in range(len(G)):
        loosened = scaled + (np.arange(len(G)) == row)
        reach = scipy.optimize.linprog(-G[row], G[needed], loosened[needed], bounds=(None, None))
        needed[row] = not reach.success or -reach.fun > scaled[row] + _SOLVER
    return G[needed], h[needed]


def _unit(h: np.ndarray) -> float:
    """The smallest bound that is not rounding, so that a distant face hides no near ones."""
    sizes = np.abs(h)[np.abs(h) > 1e-14 * np.abs(h).max()]
    return float(max(sizes.min(), 1e-6 * np.median(sizes))) if len(sizes) else 1.0


def _empty() -> InputError:
    return InputError("The constraints leave an empty set: no point satisfies them all.")
