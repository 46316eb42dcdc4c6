"""A design and a response as a likelihood, and its draws as a regression's."""

from collections.abc import Mapping

import numpy as np
import scipy

from proxmcmc._core.tracing import Values
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.priors import Priors
from proxmcmc.model.likelihoods.base import Likelihood
from proxmcmc.model.likelihoods.gaussian import GaussianRegression
from proxmcmc.model.likelihoods.glm import GeneralizedLinear
from proxmcmc.model.parameters import Parameter, Positive, Real
from proxmcmc.model.terms import Prior, Term
from proxmcmc.posterior.responses import Responses
from proxmcmc.tables.scaling import fit_scaling, require_variation


class Outcome:
    """A response with its likelihood, and the parameters and priors that it adds to "coef".

    The likelihood sees the response less `centre`, over `scale`.
    """

    likelihood: Likelihood
    params: dict[str, Parameter]
    priors: list[Term]
    centre: float = 0.0
    scale: float = 1.0

    def split(
        self, draws: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> tuple[Values, Values]:
        """Draws of "gamma" and "intercept" in the model's units, and of the family's own
        parameters in the user's."""
        raise NotImplementedError


class GaussianOutcome(Outcome):
    """The intercept and the coefficients of Z have flat priors, so they are integrated out, at the
    cost of one row each. Given the rest they are normal, and `split` draws them exactly."""

    def __init__(self, design: Design, data: Responses, priors: Priors) -> None:
        y = data.observed - data.offset
        require_variation(y)
        scaling = fit_scaling(y, centre=design.fit_intercept, scale=design.standardize)
        self.centre, self.scale = float(scaling.centre), float(scaling.scale)
        table, free = np.column_stack([design.Z, design.X, scaling.apply(y)]), design.Z.shape[1]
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
        family, y, offset = data.family, data.observed, data.offset
        self._fit_intercept = design.fit_intercept
        F = np.column_stack([design.Z, np.ones((len(y), int(design.fit_intercept)))])
        if family.noise:
            y, offset = self._standardised(y - offset, design), np.zeros_like(y)
        family.check(y, F)
        self.likelihood = GeneralizedLinear(family, design.X, F, y, offset)
        self.priors = [Prior(name, prior) for name, prior in family.priors().items()]
        if family.noise:
            self.priors.insert(0, priors.noise(float(self.likelihood.start()[family.noise])))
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
