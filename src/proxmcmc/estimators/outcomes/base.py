"""What a kind of response provides."""

from collections.abc import Mapping

import numpy as np

from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.estimators.scaling import fit_scaling
from proxmcmc.model.likelihoods.base import Likelihood
from proxmcmc.model.parameters import Parameter
from proxmcmc.model.terms import Term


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


def require_variation(y: np.ndarray) -> None:
    if not fit_scaling(y, centre=True, scale=False).varies:
        raise InputError(f"The response is constant ({y[0]:g}), so there is nothing to explain.")
