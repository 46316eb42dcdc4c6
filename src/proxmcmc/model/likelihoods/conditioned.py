"""A likelihood with some of its parameters held fixed."""

from proxmcmc._core.tracing import Array, Values
from proxmcmc.model.likelihoods.base import Likelihood


class Conditioned(Likelihood):
    """`likelihood` at the `fixed` values. The other parameters `begin` where they are given."""

    def __init__(self, likelihood: Likelihood, fixed: Values, begin: Values) -> None:
        self.likelihood = likelihood
        self.fixed = fixed
        self.begin = begin

    def __call__(self, values: Values) -> Array:
        return self.likelihood(values | self.fixed)

    def start(self) -> Values:
        return self.begin

    def suspicion(self) -> str:
        return self.likelihood.suspicion()
