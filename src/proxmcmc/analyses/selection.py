"""What the analyses with exact zeros share."""

from typing import Any, Protocol

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.distributions import Distribution, InverseGamma
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import engines
from proxmcmc.analyses.anchors import SCALE
from proxmcmc.analyses.priors import Priors
from proxmcmc.families.base import Family
from proxmcmc.model.gaps import Imputer
from proxmcmc.model.selection.regression import SparseRegression
from proxmcmc.model.wording import law_in_words
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.settings import Settings

_MOST_BLOCKS = 500  # beyond this a sweep is slow, and the truth is not sparse
_FEWEST_LIMITED = 5  # the prior alone would often reach a lower limit


class Statement(Protocol):
    """A `model` with exact zeros, and what turns the engine's draws into the user's."""

    model: SparseRegression
    imputer: Imputer | None

    def observed(self, values: Values) -> Responses | None: ...

    def restore(self, values: Values) -> Draws: ...

    def checks(self, values: Values) -> tuple[str, ...]: ...


def sampled(fit: Statement, kind: Kind, settings: Settings) -> Result:
    def finish(values: Values, run: Run) -> Result:
        rows = fit.observed(values)
        return Result(fit.restore(values), run, kind, rows, checks=fit.checks(values))

    return engines.draw_sparse(fit.model, settings, finish, fit.imputer)


def refusal(what: str, instead: str = "") -> InputError:
    instead = f": {instead}" if instead else ""
    return InputError(f"select=True does not serve {what}{instead}. Leave one of them out.")


def require_served(settings: Settings, priors: Priors) -> None:
    if settings.sampler is not None:
        raise refusal("sampler (or --target-accept)", "it has a sampler of its own")
    if settings.smoothing not in ("auto", 0):
        raise refusal("smoothing", "nothing is smoothed")
    if not priors.normalize:
        raise refusal("normalize_prior=False", "its prior has no volume factor")


def typical_square(family: Family, y: np.ndarray, weights: np.ndarray | None) -> float:
    """The response's size, for the priors. An outlier that the family allows must not set it."""
    if not family.noise:
        return 1.0
    most = np.inf if family.conjugate else 100 * np.median(np.abs(y[y != 0])) ** 2
    return float(min(np.average(y**2, weights=weights), most))


def prior_facts(
    priors: Priors,
    family: Family,
    alpha: Distribution,
    variance: float,
    sizes: np.ndarray,
    room: float,
) -> dict[str, Any]:
    """Those fields of a `SparseRegression`. `alpha` is the default, `variance` is the one against
    which rounding errors are judged, and `room` the rows that the free columns leave."""
    own = family.priors()
    if family.noise:
        # Its scale only keeps σ² off zero: where there is no noise, or a few blocks fit any data.
        share = 1e-2 if np.sort(sizes)[-3:].sum() >= room else 1e-12
        noise = (
            InverseGamma(shape=0.01, scale=share * variance)
            if priors.sigma2 is None
            else priors.sigma2
        )
        own = {family.noise: _distribution("sigma2_prior", noise)} | own
        if family.conjugate and not isinstance(noise, InverseGamma):
            raise refusal(f"sigma2_prior={type(noise).__name__}", "it takes an InverseGamma")
    most, expected = min(len(sizes), max(int(room) - 1, 2), _MOST_BLOCKS), priors.expected_nonzero
    require_expected_below(expected, most, "the most effects that these data can have")
    alpha = alpha if priors.alpha is None else _distribution("alpha_prior", priors.alpha)
    return {"alpha": alpha, "own": own, "most": most, "expected": expected and float(expected)}


def require_expected_below(expected: Any, most: int, meaning: str) -> None:
    if expected is not None and not checks.positive_number("expected_nonzero", expected) < most:
        raise InputError(f"expected_nonzero must be below {most:,}, {meaning}, not {expected!r}.")


def in_words(model: SparseRegression, things: str) -> list[str]:
    """`things` is what is selected, in the plural."""
    number = (
        "with a prior that favours few"
        if model.expected is None
        else f"with a prior mean of {model.expected:g}"
    )
    words = [
        f"Most of the {len(model.sizes):,} {things} may have no effect at all. How many have one "
        f"is learned from the data, {number}, and all are equally likely to be among them.",
        "The size of a typical effect, alpha, is learned too, under the prior "
        f"{law_in_words(model.alpha)}. An effect may be far larger, but is seldom far smaller.",
    ]
    words += ["No effect is negative."] * model.nonnegative
    words += ["The effects sum to zero."] * model.zero_sum
    if not model.family.noise and model.row_weights.sum() > model.rows + 1:  # it is `anchored`
        words.append(
            "A few columns separate the responses, which a flat prior could not bound. The "
            f"unpenalised coefficients concerned get a weak one instead, of scale {SCALE:g}."
        )
    return words + [
        f"The prior on {name} is {law_in_words(law)}." for name, law in model.own.items()
    ]


def crowding(model: SparseRegression, values: Values) -> tuple[str, ...]:
    """A check of the fit: whether the draws near the most blocks, or the most columns."""
    room = int(model.rows * model.widths[1]) - len(model.free)
    widths = np.diff(values["coef"].indptr)
    limits = [(model.most, len(model.sizes), values["n_nonzero"]), (room, model.starts[-1], widths)]
    for most, offered, counts in limits:
        if _FEWEST_LIMITED <= most < offered and np.mean(counts > 0.9 * most) >= 0.05:
            return (
                f"The number of effects comes close to {most}, the most that select=True can tell "
                "apart in these data, so they are not few. Fit again without select.",
            )
    return ()


def _distribution(name: str, prior: Any) -> Distribution:
    return checks.instance(name, prior, Distribution, "px.InverseGamma(shape=2, scale=1)")
