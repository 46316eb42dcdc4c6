"""What all estimators share: the sampling arguments, and the view of the posterior."""

import copy
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from proxmcmc._core import checks
from proxmcmc._core.distributions import Distribution
from proxmcmc.analyses.priors import Priors
from proxmcmc.model.terms import Smoothing
from proxmcmc.posterior.public import Posterior, result_of
from proxmcmc.posterior.result import Result
from proxmcmc.running.settings import Settings

if TYPE_CHECKING:
    from proxmcmc.sampling.kernels.base import Sampler


@dataclass(kw_only=True, eq=False, repr=False)
class PosteriorEstimator(BaseEstimator):
    """An estimator whose `fit` samples a posterior and leaves it in `posterior_`."""

    alpha_prior: Distribution | None = None
    normalize_prior: bool = True
    standardize: bool = True
    draws: int | Literal["auto"] = "auto"
    warmup: int = 500
    chains: int = 4
    smoothing: Smoothing = "auto"
    sampler: "Sampler | None" = None
    random_state: int | np.random.Generator | np.random.RandomState | None = None
    progress: bool = True
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None

    _warns: ClassVar[bool] = True

    def __sklearn_clone__(self) -> Self:
        """Clones share the executor, which cannot be copied."""
        bare = copy.copy(self)  # which `__getstate__` leaves without it
        return BaseEstimator.__sklearn_clone__(bare).set_params(executor=self.executor)

    def __getstate__(self) -> dict[str, Any]:
        """An executor cannot be pickled, and is left out."""
        return {**super().__getstate__(), "executor": None}

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Estimates, equal-tailed intervals and diagnostics, one row for each unknown."""
        return self._fitted().summary(level=level)

    def plot(self, kind: str = "auto", *, level: float = 0.95, ax: Any = None) -> Any:
        """The picture that suits the model, or the chains' traces; see `Posterior.plot`."""
        return self._fitted().plot(kind, level=level, ax=ax)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a file for `proxmcmc.load`, ArviZ and the command line; see `Posterior.save`."""
        self._fitted().save(path, overwrite=overwrite)

    def _fitted(self) -> Posterior:
        check_is_fitted(self, "posterior_")
        return self.posterior_

    def _result(self) -> Result:
        return result_of(self._fitted())

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """Keep the earlier fit if this one fails; otherwise check the new draws."""
        before = dict(vars(self))
        try:
            yield
        except BaseException:
            self.__dict__.clear()
            self.__dict__.update(before)
            raise
        if self._warns:
            self._result().warn_if_doubtful()

    def _keep(self, result: Result) -> Result:
        self.posterior_ = Posterior(result)
        return result

    def _priors(self) -> Priors:
        noise = getattr(self, "sigma2_prior", None)
        return Priors(self.alpha_prior, noise, self.normalize_prior, self.standardize)

    def _settings(self) -> Settings:
        return Settings(
            draws=self.draws,
            warmup=self.warmup,
            chains=self.chains,
            seed=_seed(self.random_state),
            smoothing=self.smoothing,
            sampler=self.sampler,
            progress=self.progress,
            executor=self.executor,
            checkpoint=self.checkpoint,
        )


def _seed(random_state: Any) -> int | None:
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(4), "little")
    return None if random_state is None else checks.whole_number("random_state", random_state, 0)
