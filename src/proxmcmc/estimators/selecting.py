"""What the estimators that can have exact zeros share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc.analyses.priors import Priors
from proxmcmc.estimators.base import PosteriorEstimator
from proxmcmc.posterior.result import Result


@dataclass(kw_only=True, eq=False, repr=False)
class Selecting(PosteriorEstimator):
    select: bool = False
    expected_nonzero: float | None = None

    def selected(self, fdr: float = 0.05, *, level: float = 0.95) -> pd.DataFrame:
        """With ``select=True``, the discoveries; see `Posterior.selected`."""
        return self._fitted().selected(fdr, level=level)

    def credible_sets(self, level: float = 0.95) -> list[list[Any]]:
        """With ``select=True``, lists of which at least one member matters; see
        `Posterior.credible_sets`."""
        return self._fitted().credible_sets(level)

    def _priors(self) -> Priors:
        return replace(
            super()._priors(), select=self.select, expected_nonzero=self.expected_nonzero
        )

    def _keep(self, result: Result) -> Result:
        self.__dict__.pop("prob_nonzero_", None)
        if self.select:
            self.prob_nonzero_ = self._probabilities_of(result)
        return super()._keep(result)

    def _probabilities_of(self, result: Result) -> np.ndarray:
        draws = result.discoveries().draws
        return draws.probability.reshape(draws.shape(draws.sparse)).copy()
