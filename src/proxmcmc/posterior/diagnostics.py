"""R-hat and effective sample sizes, and what to tell the user about them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy

from proxmcmc.posterior.mixing import effective_size, rank_diagnostics

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
# See `disagreements`.
_MANY, _SHARE, _RISK, _CEILING = 200, 0.02, 0.01, 1.03


def diagnose(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Bulk and tail ESS and rank R-hat for (chain, draw, k) draws; NaN for a fixed quantity."""
    result = np.full((3, draws.shape[2]), np.nan)
    if draws.shape[1] >= 8 and (varying := np.ptp(draws, axis=(0, 1)) > 0).any():
        series = np.moveaxis(draws, 2, 0)
        result[:, varying] = rank_diagnostics(series if varying.all() else series[varying])
    return dict(zip(("ess_bulk", "ess_tail", "r_hat"), result, strict=True))


def diagnose_entries(draws: np.ndarray) -> dict[str, np.ndarray]:
    """`diagnose` for each entry of (chain, draw, ...) draws; once for a symmetric pair."""
    square = draws.ndim == 4 and draws.shape[2] == draws.shape[3]
    if not (square and np.array_equal(draws, draws.swapaxes(2, 3))):
        return diagnose(draws.reshape(*draws.shape[:2], -1))
    rows, columns = np.triu_indices(draws.shape[2])
    place = np.empty(draws.shape[2:], int)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return {name: x[place.ravel()] for name, x in diagnose(draws[..., rows, columns]).items()}


def standard_error(series: np.ndarray) -> float:
    """The Monte Carlo error of the mean of one chain."""
    halves = series[len(series) % 2 :].reshape(1, 2, -1)
    return float(series.std() / np.sqrt(effective_size(halves / series.std())[0]))


def slowest_ess(draws: np.ndarray) -> float:
    """The bulk ESS of (chain, draw, k) draws along their leading principal component."""
    centred = draws - draws.mean(axis=(0, 1))
    rows = centred.reshape(-1, draws.shape[2])
    if len(rows) >= rows.shape[1]:
        component = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1]
    else:
        component = np.linalg.eigh(rows @ rows.T)[1][:, -1]
    return float(diagnose(component.reshape(*draws.shape[:2], 1))["ess_bulk"][0])


def disagreements(table: pd.DataFrame, chains: int) -> pd.Series:
    """The R-hats among one parameter's entries that are above the limit, and not by chance.

    If M half-chains agree, R² − 1 is about M / ESS times a χ² variable over its M − 1 degrees of
    freedom. So among very many entries a few pass the limit. They are excused if they are few, and
    each is one that chance would give once in a hundred fits. A stuck chain lowers the ESS too,
    which would widen that allowance, so there is a ceiling.
    """
    r_hat = table["r_hat"].to_numpy()
    above, entries = r_hat > LARGEST_R_HAT, np.count_nonzero(~np.isnan(r_hat))
    if entries >= _MANY and 0 < above.sum() <= _SHARE * entries:
        ess, freedom = table[["ess_bulk", "ess_tail"]].to_numpy().min(axis=1), 2 * chains - 1
        spread = scipy.special.chdtri(freedom, _RISK / entries) / freedom
        allowed = np.fmin(np.sqrt(1 + 2 * chains / ess * spread), _CEILING)
        above &= (r_hat > allowed) | ~(ess >= SMALLEST_ESS)
    return table["r_hat"][above]


def find_problems(
    table: pd.DataFrame, unmixed: pd.Series, stats: Mapping[str, np.ndarray]
) -> list[str]:
    """Reasons to doubt the draws, each with its remedy. `table` holds `diagnose`'s columns, and
    `unmixed` its `disagreements`."""
    problems = []
    draws = stats["lp"].shape[1]
    # In NumPy, since pandas' reductions would show in a small fit's time.
    ess = np.fmin(table["ess_bulk"].to_numpy(), table["ess_tail"].to_numpy())
    if np.isnan(ess).all():
        problems.append(
            f"{draws} draws per chain are too few to check convergence. Raise draws to 1000."
            if draws < 8
            else "The chains never moved. Raise warmup, and check that the likelihood is smooth."
        )
    if len(unmixed):
        problems.append(
            f"R-hat is above {LARGEST_R_HAT} for {_worst(unmixed, unmixed.argmax(), '.3f')}: the "
            "chains disagree. Raise draws and warmup. If it persists, the posterior may be "
            "improper or have several modes: give every parameter a proper prior."
        )
    if np.any(ess < SMALLEST_ESS):
        scarce = pd.Series(ess, table.index)[ess < SMALLEST_ESS]
        enough = enough_draws(draws, SMALLEST_ESS / scarce.min())
        problems.append(
            f"The effective sample size (ESS) is below {SMALLEST_ESS} for "
            f"{_worst(scarce, scarce.argmin(), '.0f')}: interval ends are imprecise. "
            f"Raise draws to about {enough}."
        )
    if "diverging" in stats and (divergences := int(stats["diverging"].sum())):
        problems.append(
            f"{divergences} of {stats['diverging'].size} draws ended in a divergence: part of the "
            "posterior may be missing. Take smaller steps, with "
            "sampler=px.samplers.NUTS(target_accept=0.99) or --target-accept 0.99, or a lower "
            "step_size if you set one; or use a more informative prior."
        )
    return problems


def enough_draws(draws: int, shortfall: float) -> int:
    """A round number to advise, with a margin, when they fall short by that factor."""
    return int(np.ceil(1.5 * draws * shortfall / 500)) * 500


def cured_by(table: pd.DataFrame, unmixed: pd.Series, factor: float) -> bool:
    """Whether R-hat or ESS fails now, and could pass with `factor` times the draws."""
    ess = table[["ess_bulk", "ess_tail"]].min(axis=None)
    failing = ess < SMALLEST_ESS or len(unmixed)
    return bool(failing and factor > 1 and ess * factor > SMALLEST_ESS / 2)


def _worst(values: pd.Series, index: int, digits: str) -> str:
    others = f" and {len(values) - 1} more" if len(values) > 1 else ""
    return f"{values.index[index]} ({values.iloc[index]:{digits}}){others}"
