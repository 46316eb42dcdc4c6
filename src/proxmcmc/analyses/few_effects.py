"""Whether the lasso's prior misleads, because a few strong effects stand among many nulls."""

from typing import NamedTuple

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.outcomes import GaussianOutcome, Outcome
from proxmcmc.model.likelihoods.gaussian import GaussianRegression, ridge_evidence
from proxmcmc.model.selection.prior import log_prior_of_set

_FEWEST_NULLS, _MOST_EFFECTS, _PATIENCE = 10, 60, 20
_EVIDENCE = 3.0  # the log Bayes factor that a few effects need, against many small ones
_SHRUNK = 0.75  # in posterior standard deviations; intervals then cover under 90% of the time


class FewEffects(NamedTuple):
    """Columns, the strongest first, and their least-squares coefficients."""

    columns: np.ndarray
    estimates: np.ndarray
    names: list[str]


def find_few_effects(outcome: Outcome, design: Design) -> FewEffects | None:
    """None also unless the noise is normal."""
    if not (isinstance(outcome, GaussianOutcome) and design.names):
        return None
    if (found := _select_forwards(outcome.likelihood)) is None:
        return None
    return FewEffects(*found, np.array(design.names)[design.kept][found[0]].tolist())


def _select_forwards(likelihood: GaussianRegression) -> tuple[np.ndarray, np.ndarray] | None:
    """Its best step, if that explains the data far better than any ridge does."""
    size, count = likelihood.directions.shape[1], likelihood.count
    most = int(min(size / 4, size - _FEWEST_NULLS, count / 3, _MOST_EFFECTS))
    if most < 1:
        return None
    X, y = likelihood.singular[:, None] * likelihood.directions, likelihood.projected
    total, lengths = y @ y + likelihood.floor, np.sum(X**2, axis=0)
    left, slopes, squares, basis = lengths.copy(), y @ X, total, np.zeros((0, size))
    columns, evidence, prior = (
        list[int](),
        [-np.inf],
        log_prior_of_set(size, int(count), most, None),
    )
    for k in range(1, most + 1):
        gains = slopes**2 / np.where(left > 1e-8 * lengths, left, np.inf)
        if not gains[best := int(gains.argmax())] > 0 or k > np.argmax(evidence) + _PATIENCE:
            break
        row = (X[:, best] @ X - basis[:, best] @ basis) / np.sqrt(left[best])
        slopes, squares = (
            slopes - row * slopes[best] / row[best],
            max(squares - gains[best], 1e-16 * total),
        )
        left, basis = left - row**2, np.vstack([basis, row])
        columns.append(best)
        inflation = max((total - squares) / k / (squares / (count - k)), 1)  # the best 1 + g
        fit = count * np.log(squares + (total - squares) / inflation) + k * np.log(inflation)
        evidence.append(prior[k] - fit / 2)
    ratios = np.geomspace(1e-2, 1e12, 60)[:, None] / likelihood.singular.max() ** 2
    ridges, _ = ridge_evidence(ratios, likelihood.singular, y, likelihood.floor, count)
    if not max(evidence) > _EVIDENCE + ridges.max():
        return None
    chosen = np.array(columns[: np.argmax(evidence)])
    return chosen, np.linalg.lstsq(X[:, chosen], y)[0]


def misleading(found: FewEffects | None, coef: np.ndarray) -> tuple[str, ...]:
    """A check of the fit, given its draws. With many rows the prior hardly matters."""
    if found is None:
        return ()
    draws = coef[..., found.columns].reshape(-1, len(found.columns))
    shrunk = np.sign(found.estimates) * (found.estimates - draws.mean(axis=0))
    if not np.mean(shrunk / (draws.std(axis=0) + 1e-300)) > _SHRUNK:
        return ()
    return (
        f"A few strong effects ({listing(found.names, 5)}) stand among "
        "many that look null. This prior shrinks all alike, so the intervals of the strong ones, "
        "and σ², are apt to be too small. Fit with select=True (--select), which has exact zeros.",
    )
