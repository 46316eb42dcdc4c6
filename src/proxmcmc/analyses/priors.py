"""The arguments about priors that all analyses take."""

from dataclasses import dataclass

from proxmcmc._core import checks
from proxmcmc._core.distributions import Distribution, InverseGamma
from proxmcmc._core.errors import InputError
from proxmcmc.model.model import Model
from proxmcmc.model.terms import Epigraph, Prior
from proxmcmc.model.wording import priors_in_words
from proxmcmc.penalties._base import BasePenalty


@dataclass(frozen=True)
class Priors:
    """See `proxmcmc.Lasso`. None stands for the analysis's default."""

    alpha: Distribution | None = None
    sigma2: Distribution | None = None
    normalize: bool = True
    standardize: bool = True
    select: bool = False
    expected_nonzero: float | None = None

    def __post_init__(self) -> None:
        checks.flag("normalize_prior", self.normalize)
        checks.flag("standardize", self.standardize)
        if not checks.flag("select", self.select) and self.expected_nonzero is not None:
            raise InputError(
                "expected_nonzero is part of the prior with exact zeros: add select=True."
            )

    def epigraph(
        self, parameter: str, penalty: BasePenalty, default: Distribution | None = None
    ) -> Epigraph:
        default = default or InverseGamma(shape=1, scale=1)
        prior = default if self.alpha is None else self.alpha
        return Epigraph(parameter, penalty, prior, normalized=self.normalize)

    def noise(self, variance: float) -> Prior:
        """The paper's IG(0.01, 0.01), scaled to the noise, or it would swamp precise data."""
        default = InverseGamma(shape=0.01, scale=0.01 * variance)
        return Prior("sigma2", default if self.sigma2 is None else self.sigma2)

    def in_words(self, model: Model, **subjects: str) -> list[str]:
        sentences = priors_in_words(
            model.priors, {"sigma2": "the noise variance sigma2"} | subjects
        )
        return self.with_units(sentences)

    def with_units(self, sentences: list[str]) -> list[str]:
        units = (
            "The priors and alpha apply to the standardised data. All else is in the data's units."
        )
        return [*sentences, units] if self.standardize else sentences
