"""How well a fit predicts a row that it has not seen (Vehtari, Gelman and Gabry, 2017)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from proxmcmc.families.base import Family
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.smoothed_weights import largest_reliable_shape, smoothed_weights

_MOST_ROWS, _WORST = 2000, 200
# With many rows, each moves the posterior little, and few draws are needed.
_NUMBERS, _FEWEST_DRAWS, _MOST_DRAWS = 400_000, 1000, 4000
_TOLERATED = 0.01  # the share of rows whose estimate may be unreliable
_IN_WORDS = {
    "r2": "R² is {r2:.2f} and the typical error {error}",
    "accuracy": "{accuracy:.0%} are classed rightly, with a log loss of {log_loss:.3g}",
    "concordance": "the concordance is {concordance:.2f}",
}


@dataclass(frozen=True)
class LeaveOneOut:
    """See `Posterior.loo`. `scores` are the family's, and `of` is how many rows were fitted.
    `points` are the responses and the predictions of the rows that are a fair sample. They are not
    saved."""

    elpd: float
    elpd_se: float
    scores: dict[str, float]
    rows: int
    unreliable: int
    of: int
    points: tuple[np.ndarray, np.ndarray] | None = field(default=None, compare=False, repr=False)

    def as_series(self) -> pd.Series:
        counts = {"rows": self.rows, "unreliable": self.unreliable}
        return pd.Series({"elpd": self.elpd, "elpd_se": self.elpd_se} | self.scores | counts)

    @property
    def doubtful(self) -> bool:
        return self.unreliable > _TOLERATED * self.rows

    def in_words(self) -> str:
        rmse = self.scores.get("rmse", 0.0)
        error = f"{float(f'{rmse:.3g}'):,.12g}" if 100 < rmse < 1e9 else f"{rmse:.3g}"
        form = next(x for key, x in _IN_WORDS.items() if key in self.scores)
        scores = form.format(**self.scores, error=error)
        sample = f", from {self.rows:,} of the rows" * (self.rows < self.of)
        words = (
            f"On rows left out in turn, {scores} (PSIS-LOO{sample}: elpd {self.elpd:,.1f} ± "
            f"{self.elpd_se:,.1f})."
        )
        if not self.doubtful:
            return words
        return (
            f"{words} That may be too hopeful: {self.unreliable:,} of {self.rows:,} rows move the "
            "fit too much for this method. Cross-validation would tell."
        )


def leave_one_out(data: Responses, draws: Draws, total: float | None = None) -> LeaveOneOut:
    """`data` may be a sample of rows that were seen a `total` of times, with their least and
    greatest response. Of a row that was seen several times, one copy is left out."""
    sampled = total is not None and data.count < total * (1 - 1e-9)
    count = max(round(total), len(data.offset) + 1) if total and sampled else len(data.offset)
    sample, rest = _strata(data, draws, count)
    whole, data, shares = data, data.at(sample), _shares(rest, count)
    y, family, size = data.observed, data.family, draws["alpha"].size
    seen = np.ones(len(y)) if data.weights is None else data.weights
    copies = count * shares * seen  # that each stands for
    wanted = np.clip(_NUMBERS // len(y), _FEWEST_DRAWS, _MOST_DRAWS)
    which = np.arange(0, size, max(size // wanted, 1))
    own, parts = data.parameters(draws, which), []
    for rows, eta in data.predictors_at(draws, which):
        densities, one = data.densities(rows, eta, own), np.minimum(seen[rows], 1)
        weights, shapes = smoothed_weights(-one[:, None] * densities)
        if family.simple:
            shapes = np.fmax(shapes, one * _leverages(family, y[rows, None], eta, own))
        highest = densities.max(axis=1)
        with np.errstate(all="ignore"):
            logs = np.log(np.sum(weights * np.exp(densities - highest[:, None]), axis=1)) + highest
            means = np.einsum("ij,ij...->i...", weights, family.expected(eta, own))
            parts.append([logs, means, shapes])
    logs, means, shapes = map(np.concatenate, zip(*parts, strict=True))
    with np.errstate(all="ignore"):
        if (scores := family.scores(y, means, logs, copies / copies.sum())) is None:
            # Only a sample's own spread is known.
            spread = _spread(y, copies) if sampled else _spread(whole.observed, whole.weights)
            rmse = _spread(y - means, copies, centred=False)
            scores = {"r2": 1 - np.divide(rmse, spread) ** 2, "rmse": rmse}
        # Each row's own variation; and for those that stand for others, the sample's.
        variance = copies.sum() * _spread(logs, copies) ** 2
        variance += np.sum(count * shares * (count * shares - 1)) * np.var((seen * logs)[rest])
        return LeaveOneOut(
            float(copies @ logs),
            float(np.sqrt(variance)),
            {name: float(score) for name, score in scores.items()},
            len(y),
            int(np.sum(~(shapes <= largest_reliable_shape(len(which))))),
            count,
            (y[rest], means[rest]),
        )


def _strata(data: Responses, draws: Draws, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows to judge, and which of them are a random sample of the rest. The others fit worst,
    and are all taken, since a sample would miss a gross outlier or count it many times."""
    rows = np.arange(len(data.offset))
    if len(rows) == count <= _MOST_ROWS:
        return rows, np.ones(count, bool)
    if len(rows) < count:
        return rows, ~np.isin(rows, [data.observed.argmin(), data.observed.argmax()])
    if data.family.coupled:
        return np.sort(np.random.default_rng(0).choice(rows, _MOST_ROWS, False)), np.ones(
            _MOST_ROWS, bool
        )
    first = np.zeros(1, int)
    eta = np.vstack([block for _, block in data.predictors_at(draws, first)])
    densities = data.densities(slice(None), eta, data.parameters(draws, first))
    worst, others = np.split(np.argsort(densities[:, 0]), [_WORST])
    sample = np.sort(
        np.r_[worst, np.random.default_rng(0).choice(others, _MOST_ROWS - _WORST, False)]
    )
    return sample, ~np.isin(sample, worst)


def _shares(rest: np.ndarray, count: int) -> np.ndarray:
    """Of all rows, that each stands for."""
    return np.where(rest, (count - np.sum(~rest)) / rest.sum(), 1) / count


def _spread(values: np.ndarray, weights: np.ndarray | None, centred: bool = True) -> float:
    shares = np.full(len(values), 1 / len(values)) if weights is None else weights / weights.sum()
    deviations = values - centred * (shares @ values)
    unit = np.abs(deviations).max() or 1.0  # so that the squares stay in range
    return float(unit * np.sqrt(shares @ (deviations / unit) ** 2))


def _leverages(
    family: Family, y: np.ndarray, eta: np.ndarray, own: dict[str, np.ndarray]
) -> np.ndarray:
    """The share of what is known of each η that comes from its own row. For a normal posterior that
    is the weights' true shape k, whose estimate can miss even a level that has only one row."""
    points = eta.mean(axis=1, keepdims=True) + eta.std(axis=1, keepdims=True) * [-1, 0, 1]
    typical = {name: np.full(3, np.median(draws)) for name, draws in own.items()}
    with np.errstate(all="ignore"):
        return family.pointwise(y, points, typical) @ [-1, 2, -1]
