"""Gaps in new rows. Any column may have them, so all are taken as jointly normal for this."""

from dataclasses import replace

import numpy as np
import scipy

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.responses import Responses
from proxmcmc.tables.scaling import fit_scaling
from proxmcmc.tables.weights import repeats

_MOST_ROWS, _MOST_FACTORS, _DRAWS = 10_000, 200, 100


def moments(data: Responses) -> dict[str, np.ndarray]:
    """Of complete rows. The standardised columns have the precision diag(own) − sharedᵀ·shared.
    Their correlations are shrunk, the more so the fewer rows there are for each."""
    weights = np.ones(len(data.offset)) if data.weights is None else data.weights
    table = data.rows[repeats(weights, _MOST_ROWS)]
    scaling, (rows, size) = fit_scaling(table, centre=True, scale=True), table.shape
    _, singular, right = np.linalg.svd(scaling.apply(table), full_matrices=False)
    kept = 1 - max(size / (size + 2 * rows), 1e-4)
    factors = (np.sqrt(kept / rows) * singular[:, None] * right)[:_MOST_FACTORS]
    own = 1 / (1 - np.sum(factors**2, axis=0))
    root = np.linalg.cholesky(np.eye(len(factors)) + own * factors @ factors.T)
    return {
        "gap_centres": scaling.centre,
        "gap_scales": scaling.scale * scaling.varies,
        "gap_own": own,
        "gap_shared": scipy.linalg.solve_triangular(root, own * factors, lower=True),
    }


def filled(data: Responses, draws: Draws) -> Responses:
    """With each gap at its mean given the rest of its row, and with the `doubt` that remains."""
    if scipy.sparse.issparse(data.rows) or not (gaps := np.isnan(data.rows)).any():
        return data
    names = ("centres", "scales", "own", "shared")
    centres, scales, own, shared = (draws.kept[f"gap_{name}"] for name in names)
    rows, columns = data.rows.copy(), np.flatnonzero(gaps.any(axis=0))
    known = np.nan_to_num((rows - centres) / np.where(scales > 0, scales, np.inf)) @ shared.T
    units = scipy.sparse.diags_array(scales, format="csr")[columns]
    which = np.linspace(0, draws["alpha"].size - 1, _DRAWS).astype(int)
    effects = draws.multiplier(which)(units).reshape(len(columns), -1)
    classes = effects.shape[1] // _DRAWS
    doubt = np.zeros((len(rows), classes, classes))
    patterns, owners = np.unique(gaps[:, columns], axis=0, return_inverse=True)
    members = np.split(np.argsort(owners.ravel()), np.bincount(owners.ravel()).cumsum()[:-1])
    for pattern, some in zip(patterns, members, strict=True):
        if not len(lacking := columns[pattern]):
            continue
        part = shared[:, lacking]
        root = np.linalg.cholesky(np.diag(own[lacking]) - part.T @ part)
        means = scipy.linalg.cho_solve((root, True), part.T @ known[some].T).T
        rows[np.ix_(some, lacking)] = centres[lacking] + scales[lacking] * means
        white = scipy.linalg.solve_triangular(root, effects[pattern], lower=True)
        doubt[some] = np.transpose(np.linalg.qr(white.reshape(-1, classes), mode="r")) / _DRAWS**0.5
    return replace(data, rows=rows, doubt=doubt)
