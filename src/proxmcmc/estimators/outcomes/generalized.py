"""Binary, count and heavy-tailed responses."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linprog

from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.estimators.base import noise_prior
from proxmcmc.estimators.design import Design
from proxmcmc.estimators.outcomes.base import Outcome, require_variation
from proxmcmc.model.distributions import Distribution, Gamma
from proxmcmc.model.likelihoods import families
from proxmcmc.model.likelihoods.glm import GeneralizedLinear
from proxmcmc.model.parameters import Positive, Real
from proxmcmc.model.terms import Prior

FAMILIES = {
    "student_t": families.StudentT(),
    "poisson": families.Poisson(),
    "negative_binomial": families.NegativeBinomial(),
    "binomial": families.Bernoulli(),
}


class GeneralizedOutcome(Outcome):
    """The intercept and the coefficients of Z, together "free", have flat priors."""

    likelihood: GeneralizedLinear

    def __init__(
        self,
        family: str,
        design: Design,
        y: np.ndarray,
        offset: np.ndarray,
        sigma2_prior: Distribution | None,
    ) -> None:
        self._fit_intercept = design.fit_intercept
        F = np.column_stack([design.Z, np.ones((len(y), int(design.fit_intercept)))])
        if family == "student_t":
            y, offset = self._standardised(y - offset, design), np.zeros_like(y)
        elif family == "binomial":
            _require_bounded(F, 2 * y - 1, "separate the classes")
        else:
            _require_counts(y)
            _require_bounded(F, -1.0 * (y == 0), "single out rows whose counts are all zero")
        self.likelihood = GeneralizedLinear(FAMILIES[family], design.X, F, y, offset)
        self.priors = []
        if family == "student_t":
            noise = noise_prior(sigma2_prior, float(self.likelihood.start()["sigma2"]))
            self.priors = [noise, Prior("nu", Gamma(shape=2, rate=0.1))]
        elif family == "negative_binomial":
            self.priors = [Prior("dispersion", Gamma(shape=0.5, rate=0.5))]
        self.params = {term.parameter: Positive() for term in self.priors}
        if F.shape[1]:
            self.params["free"] = Real(F.shape[1])

    def _standardised(self, y: np.ndarray, design: Design) -> np.ndarray:
        """By the median and its absolute deviation, so that outliers do not set the priors."""
        require_variation(y)
        self.centre = float(np.median(y)) if design.fit_intercept else 0.0
        if design.standardize:
            deviations = np.abs(y - self.centre)
            self.scale = float(1.4826 * np.median(deviations) or deviations.mean())
        return (y - self.centre) / self.scale

    def split(
        self, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> tuple[Values, Values]:
        size = draws["coef"].shape[:2]
        mixed = draws["coef"].reshape(*size, -1) @ self.likelihood.mixing.T
        free = draws.get("free", mixed) - mixed
        if not self._fit_intercept:
            free = np.dstack([free, np.zeros(size)])
        own = {term.parameter: draws[term.parameter] for term in self.priors}
        if "sigma2" in own:
            own["sigma2"] = own["sigma2"] * self.scale**2
        return {"gamma": free[..., :-1], "intercept": free[..., -1]}, own


def _require_counts(y: np.ndarray) -> None:
    for kind, bad in (("negative", y < 0), ("not a whole number", y != np.round(y))):
        if bad.any():
            row = int(bad.argmax())
            raise InputError(f"y must hold counts, but row {row} is {kind}: {y[row]:g}.")
    if not y.any():
        raise InputError("Every count is zero, so there is nothing to explain.")


def _require_bounded(F: np.ndarray, signs: np.ndarray, how: str) -> None:
    """Refuse unpenalised columns along which the likelihood never falls.

    `signs` says which way each row's η can go without limit: up, down, or (0) neither.
    """
    if not F.shape[1] or not signs.any():
        return
    open_rows, closed_rows = (signs[:, None] * F)[signs != 0], F[signs == 0]
    escape = linprog(
        -open_rows.sum(axis=0),
        -open_rows,
        np.zeros(len(open_rows)),
        closed_rows,
        np.zeros(len(closed_rows)),
        bounds=(-1, 1),
    )
    if escape.success and escape.fun < -1e-6:
        raise InputError(
            f"The unpenalised columns {how}, so the posterior would be improper. Penalise them."
        )
