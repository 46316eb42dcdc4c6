"""A design and a response as a likelihood, and its draws as a regression's."""

from collections.abc import Mapping

import numpy as np
import scipy

from proxmcmc._core.distributions import Gamma
from proxmcmc._core.tracing import Values
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.priors import Priors
from proxmcmc.model.likelihoods.base import Likelihood
from proxmcmc.model.likelihoods.gaussian import GaussianRegression
from proxmcmc.model.likelihoods.glm import GeneralizedLinear
from proxmcmc.model.likelihoods.predictors import SeveralPredictors
from proxmcmc.model.parameters import Parameter, Positive, Real
from proxmcmc.model.terms import Prior, Term
from proxmcmc.posterior.responses import Responses
from proxmcmc.tables.scaling import fit_scaling, require_variation
from proxmcmc.tables.weights import median


def standardised(data: Responses, design: Design) -> tuple[np.ndarray, np.ndarray, float, float]:
    """The response and the offset as the likelihood sees them, then the centre and the scale.

    Noise that is not normal goes by the median and its absolute deviation, so that outliers do not
    set the priors.
    """
    if not data.family.noise:
        return data.observed, data.offset, 0.0, 1.0
    y = data.observed - data.offset
    require_variation(y)
    if data.family.conjugate:
        scaling = fit_scaling(
            y, centre=design.fit_intercept, scale=design.standardize, weights=data.weights
        )
        centre, scale = float(scaling.centre), float(scaling.scale)
    else:
        centre = median(y, data.weights) if design.fit_intercept else 0.0
        deviations = np.abs(y - centre)
        scale = (
            float(
                1.4826 * median(deviations, data.weights)
                or np.average(deviations, weights=data.weights)
            )
            if design.standardize
            else 1.0
        )
    return (y - centre) / scale, np.zeros_like(y), centre, scale


class Outcome:
    """A response with its likelihood, and the parameters and priors that it adds to "coef".

    The likelihood sees the response less `centre`, over `scale`.
    """

    likelihood: Likelihood
    params: dict[str, Parameter]
    priors: list[Term]
    centre: float = 0.0
    scale: float = 1.0
    classes: tuple[int, ...] = ()  # their number, if each has a row of "coef"

    def split(
        self, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> tuple[Values, Values]:
        """Draws of "gamma" and "intercept" in the model's units, and of the family's own
        parameters in the user's. The first may have "others", the predictors that stand alone."""
        raise NotImplementedError


class GaussianOutcome(Outcome):
    """The intercept and the coefficients of Z have flat priors, so they are integrated out, at the
    cost of one row each. Given the rest they are normal, and `split` draws them exactly."""

    likelihood: GaussianRegression

    def __init__(self, design: Design, data: Responses, priors: Priors) -> None:
        y, _, self.centre, self.scale = standardised(data, design)
        table, free = np.column_stack([design.Z, design.X, y]), design.Z.shape[1]
        if data.weights is not None:
            table *= np.sqrt(data.weights / data.weights.mean())[:, None]
        triangle = np.asarray(np.linalg.qr(table, mode="r")) * np.sqrt(design.count / len(y))
        likelihood = GaussianRegression(
            triangle[free:, free:], design.count - design.fit_intercept - free
        )
        self.likelihood = likelihood
        self.params = {"sigma2": Positive()}
        self.priors = [priors.noise(likelihood.noise_variance())]
        self._free = triangle[:free]
        self._intercept_sd = design.fit_intercept / np.sqrt(design.count)

    def split(
        self, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> tuple[Values, Values]:
        sigma, free = np.sqrt(draws["sigma2"]), len(self._free)
        noise = sigma.ravel() * rng.standard_normal((free, sigma.size))
        explained = self._free[:, free:-1] @ draws["coef"].reshape(sigma.size, -1).T
        left = self._free[:, -1:] - explained + noise
        gamma = scipy.linalg.solve_triangular(self._free[:, :free], left)
        linear = {
            "gamma": gamma.T.reshape(*sigma.shape, free),
            "intercept": self._intercept_sd * sigma * rng.standard_normal(sigma.shape),
        }
        return linear, {"sigma2": draws["sigma2"] * self.scale**2}


class GeneralizedOutcome(Outcome):
    """The intercept and the coefficients of Z, together "free", have flat priors."""

    likelihood: GeneralizedLinear

    def __init__(self, design: Design, data: Responses, priors: Priors) -> None:
        y, offset, self.centre, self.scale = standardised(data, design)
        family, F, self._fit_intercept = data.family, design.free(), design.fit_intercept
        family.check(y, F)
        self.likelihood = GeneralizedLinear(family, design.X, F, y, offset, data.weights)
        self.priors = [Prior(name, prior) for name, prior in family.priors().items()]
        if family.noise:
            self.priors.insert(0, priors.noise(float(self.likelihood.start()[family.noise])))
        self.params = {term.parameter: Positive() for term in self.priors}
        if F.shape[1]:
            self.params["free"] = Real(F.shape[1])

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


class SeveralOutcome(Outcome):
    """For a family that is not `simple`."""

    likelihood: SeveralPredictors

    def __init__(self, design: Design, data: Responses, priors: Priors) -> None:
        family, y, F = data.family, data.observed, design.free()
        (width, driven), self._fit_intercept = family.widths(y), design.fit_intercept
        # All coefficients share α, which grows only as far as the likelihood repays its prior.
        alpha = priors.alpha if isinstance(priors.alpha, Gamma) else family.alpha_prior(y)
        largest = min((10 + design.count / 5) * alpha.scale / (design.X.shape[1] * driven), 2.0)
        self.likelihood = SeveralPredictors(
            family, design.X, F, y, data.offset, data.weights, largest
        )
        self.classes = () if self.likelihood.basis is None else self.likelihood.basis.shape[:1]
        count = driven * F.shape[1] + width - driven
        self.params, self.priors = {"free": Real(count)} if count else {}, []

    def split(
        self, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> tuple[Values, Values]:
        basis, mixing, driven = (
            self.likelihood.basis,
            self.likelihood.mixing,
            self.likelihood.driven,
        )
        mixed, size = draws["coef"] @ mixing.T, draws["alpha"].shape
        free, others = np.split(draws.get("free", np.zeros((*size, 0))), [driven * len(mixing)], -1)
        if basis is not None:
            free = basis @ (free.reshape(*size, driven, len(mixing)) - basis.T @ mixed)
        else:
            free = free - mixed
        if not self._fit_intercept:
            free = np.concatenate([free, np.zeros((*free.shape[:-1], 1))], axis=-1)
        return {"gamma": free[..., :-1], "intercept": free[..., -1], "others": others}, {}


def outcome_of(design: Design, data: Responses, priors: Priors, gaps: bool) -> Outcome:
    """Columns with `gaps` change from draw to draw, so they have no sufficient statistics."""
    if not data.family.simple:
        return SeveralOutcome(design, data, priors)
    fixed = data.family.conjugate and not gaps
    return (GaussianOutcome if fixed else GeneralizedOutcome)(design, data, priors)
