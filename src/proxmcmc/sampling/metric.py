"""The linear map under which a posterior looks like a standard normal.

Kernels run on z, where x = centre + scale @ z. That is equivalent to a mass matrix, costs two
matrix products per gradient, and serves every kernel alike. The estimates are made in NumPy
between compiled runs, so windows of new lengths compile nothing. Each is made in the current z
and multiplied onto the scale, which stays accurate however ill-conditioned the posterior is.
"""

from typing import NamedTuple

import numpy as np

from proxmcmc._core.tracing import Array
from proxmcmc.sampling.coordinates.walls import Walls
from proxmcmc.sampling.density import Density

_PRIOR_DRAWS = 5  # the weight of the previous metric against a window's draws


class Metric(NamedTuple):
    centre: Array
    scale: Array  # a square matrix, or the vector of a diagonal one

    @property
    def dense(self) -> bool:
        return self.scale.ndim == 2

    def position(self, z: Array) -> Array:
        return self.centre + ((self.scale @ z.T).T if self.dense else self.scale * z)

    def pull_back(self, gradient: Array) -> Array:
        """A gradient in x, as a gradient in z."""
        return gradient @ self.scale if self.dense else gradient * self.scale

    def log_volume(self) -> float:
        return np.linalg.slogdet(self.scale)[1] if self.dense else np.log(self.scale).sum()

    def times(self, change: np.ndarray) -> "Metric":
        return self._replace(scale=self.scale @ change if change.ndim == 2 else self.scale * change)


def unit_metric(centre: np.ndarray, dense: bool) -> Metric:
    return Metric(centre, np.eye(len(centre)) if dense else np.ones(len(centre)))


def fit_to_draws(
    metric: Metric, draws: np.ndarray, gradients: np.ndarray, bends: np.ndarray | None = None
) -> Metric:
    """The metric under which the draws and their gradients have the same covariance.

    This minimises the Fisher divergence from a standard normal. For a normal posterior it is exact
    after a handful of draws, where the draws' covariance alone would need hundreds. Walls hold
    the draws in without any gradient, so the `bends` of their barrier count as gradients too.
    """
    spread, steepness = draws.std(axis=0), gradients.std(axis=0)
    bends = draws[:0] if bends is None else np.nan_to_num(bends, posinf=0, neginf=0)
    steepness = np.hypot(steepness, np.linalg.norm(bends, axis=0))
    if not spread.any():
        return metric.times(np.full(len(spread), 0.1))  # the chain is stuck, so the scale is large
    usable = (spread > 0) & (steepness > 0)
    diagonal = np.sqrt(np.divide(spread, steepness, out=np.ones_like(spread), where=usable))
    diagonal = np.clip(diagonal, 1e-3, 1e3)
    metric = metric.times(diagonal)
    if not metric.dense:
        return metric
    draws, gradients = draws / diagonal, gradients * diagonal
    level = np.median((spread * steepness)[usable]) if usable.any() else 1.0
    prior = (_PRIOR_DRAWS + len(diagonal) / 2) * level * np.eye(len(diagonal))
    covariance, information = (_scatter(rows) + prior for rows in (draws, gradients))
    information += len(draws) * (bends * diagonal).T @ (bends * diagonal)
    root, inverse_root = _powers(information, 0.5, -0.5)
    return metric.times(inverse_root @ _powers(root @ covariance @ root, 0.25)[0])


def fit_to_curvature(density: Density, metric: Metric) -> Metric:
    """A Laplace approximation at the centre, from gradients one standard deviation away.

    A Hessian is zero beside a kink and infinite on it. Differences over the posterior's own width
    give the curvature that a sampler will feel.
    """
    if density.walls is not None:
        return _fit_within_walls(density, density.walls, metric)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (16, density.size))
    probes = np.eye(density.size) if metric.dense else signs
    for _ in range(12):
        slopes = _secants(density, metric, probes)
        reachable = np.isfinite(slopes).all(axis=1)
        if not reachable.all():
            shrink = np.where(reachable, 1.0, 0.03) if metric.dense else np.full(density.size, 0.1)
            metric = metric.times(shrink)
            continue
        if metric.dense and np.all(np.abs(_log2(np.diag(slopes))) < 8):
            curvature, axes = np.linalg.eigh((slopes + slopes.T) / 2)
            metric = metric.times(axes * _widths(curvature) @ axes.T)
        else:
            curvature = np.diag(slopes) if metric.dense else np.sqrt(np.mean(slopes**2, axis=0))
            metric = metric.times(_widths(curvature))
        if np.all(np.abs(_log2(curvature)) < 2):
            break
    return metric


def _fit_within_walls(density: Density, walls: Walls, metric: Metric) -> Metric:
    """The barrier's curvature is added. The probes stay within the ellipsoid that it defines, and
    so within the walls. The metric must be dense."""
    bends = walls.bends(metric.centre)[1]
    for _ in range(12):
        rows = metric.pull_back(bends)
        reach = 0.7 / np.maximum(np.linalg.norm(rows, axis=0), 0.7)
        slopes = _secants(density, metric, np.diag(reach)) / reach[:, None]
        if not (reachable := np.isfinite(slopes).all(axis=1)).all():
            metric = metric.times(np.where(reachable, 1.0, 0.03))
            continue
        diagonal = abs(np.diag(slopes)) + np.sum(rows**2, axis=0)
        if np.any(np.abs(_log2(diagonal)) >= 8):
            metric = metric.times(_widths(diagonal))
            continue
        own, axes = np.linalg.eigh((slopes + slopes.T) / 2)
        curvature, axes = np.linalg.eigh(axes * abs(own) @ axes.T + rows.T @ rows)
        metric = metric.times(axes * _widths(curvature) @ axes.T)
        if np.all(np.abs(_log2(curvature)) < 3):
            break
    return metric


def largest_curvature(density: Density, metric: Metric, points: np.ndarray) -> float:
    """The largest eigenvalue of the Hessian in z at any of the points, by power iteration."""
    step = 1e-4
    _, here = density.at_each(metric.position(points))
    directions = np.random.default_rng(0).standard_normal(points.shape)
    for _ in range(20):
        directions *= step / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
        ahead, behind = (
            metric.pull_back(density.at_each(metric.position(points + sign * directions))[1] - here)
            for sign in (1, -1)
        )
        # A kink lies on one side only, and is no curvature.
        gentler = np.linalg.norm(ahead, axis=1) < np.linalg.norm(behind, axis=1)
        directions = np.where(gentler[:, None], ahead, behind)
    return max(float(np.linalg.norm(directions, axis=1).max()) / step, 1.0)


def _secants(density: Density, metric: Metric, probes: np.ndarray) -> np.ndarray:
    """Minus the Hessian in z times each probe, by central differences; NaN if out of support."""
    values, gradients = density.at_each(metric.position(np.vstack([-probes, probes])))
    behind, ahead = np.split(np.clip(gradients, -1e100, 1e100), 2)
    reachable = np.isfinite(values).reshape(2, -1).all(axis=0)
    return np.where(reachable[:, None], metric.pull_back(behind - ahead) / 2, np.nan)


def _widths(curvature: np.ndarray) -> np.ndarray:
    """Steps grow cautiously, since one too long can land where the density has collapsed."""
    return np.clip(np.abs(curvature), 1e-2, 1e8) ** -0.5


def _log2(curvature: np.ndarray) -> np.ndarray:
    return np.log2(np.abs(curvature) + 1e-300)


def _scatter(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=0)
    return centred.T @ centred


def _powers(matrix: np.ndarray, *exponents: float) -> list[np.ndarray]:
    values, axes = np.linalg.eigh(matrix)
    return [axes * np.maximum(values, values[-1] * 1e-15) ** each @ axes.T for each in exponents]
