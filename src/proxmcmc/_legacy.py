"""All that pickles from earlier releases need. Saved fits need nothing here: they have a format.

A pickle names each object's module and class, and holds its attributes. For the modules that are
gone, stand-ins give today's class, or one that turns itself into today's as it is loaded. An old
estimator needs no such help, since it predicts from its `posterior_` alone.
"""

import importlib
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any


class _Attributes:
    """Holds those of a class that is gone."""


class _Posterior(Mapping):
    """A mapping, since an object can only turn into a class of the same layout."""

    __getitem__ = __iter__ = __len__ = None  # type: ignore[assignment]

    def __setstate__(self, state: dict[str, Any]) -> None:
        from proxmcmc.families import FAMILIES
        from proxmcmc.posterior.draws import Draws
        from proxmcmc.posterior.factor_draws import FactorDraws
        from proxmcmc.posterior.loading import from_card
        from proxmcmc.posterior.public import Posterior
        from proxmcmc.posterior.responses import Responses
        from proxmcmc.posterior.result import Result

        draws, seen = Draws(state["_draws"], state["_labels"]), state["_responses"]
        if "_left" in state:
            factors = {"left": state["_left"], "right": state["_right"]}
            draws = FactorDraws(state["_draws"] | factors, state["_labels"])
        if seen is not None:
            seen = Responses(**vars(seen) | {"family": FAMILIES[seen.family]})
        kind, remarks = from_card(vars(state["_card"]))
        self.__class__ = Posterior  # type: ignore[assignment]
        vars(self).update(vars(Posterior(Result(draws, state["_run"], kind, seen, remarks))))


# Each module that is gone: its classes, or the module that has them now.
_GONE: dict[str, dict[str, type] | str] = {
    "estimators.encoding": {"Encoding": _Attributes},
    "model.distributions": "_core.distributions",
    "posterior.card": {"Card": _Attributes},
    "posterior.factors": {"FactorPosterior": _Posterior},
    "posterior.posterior": {"Posterior": _Posterior},
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        now = _GONE[self.__name__.removeprefix("proxmcmc.")]
        if isinstance(now, dict) and name in now:
            return now[name]
        if isinstance(now, dict) or name.startswith("_"):
            raise AttributeError(name)
        return getattr(importlib.import_module(f"proxmcmc.{now}"), name)


def install() -> None:
    sys.modules.update({f"proxmcmc.{name}": _Moved(f"proxmcmc.{name}") for name in _GONE})
