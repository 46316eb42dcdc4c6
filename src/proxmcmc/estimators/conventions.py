"""Warnings for where scikit-learn's habits would mislead."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from proxmcmc._core.errors import warn

Fit = TypeVar("Fit", bound=Callable[..., Any])


def third_is_not_weights(name: str) -> Callable[[Fit], Fit]:
    """For a `fit` whose third argument has that `name`, where scikit-learn has sample_weight."""

    def decorate(fit: Fit) -> Fit:
        @functools.wraps(fit)
        def warning(self: Any, *given: Any, **named: Any) -> Any:
            if len(given) == 3 and given[2] is not None and np.ndim(given[2]) < 2:
                warn(
                    f"The third argument of fit is {name}, and not sample_weight as in "
                    f"scikit-learn. If that is what you mean, write {name}=; if not, "
                    f"sample_weight=."
                )
            return fit(self, *given, **named)

        return cast(Fit, warning)

    return decorate


def warn_of_unstratified_folds() -> None:
    warn(
        "family='auto' took y for two classes. scikit-learn has to know that before it sees y, or "
        "it splits without stratifying and scores as for a regressor. Set family='binomial'."
    )


def warn_of_unsorted_classes() -> None:
    warn(
        "The classes' order is not that of their labels when sorted, but scikit-learn's scores of "
        "probabilities assume that it is. For cross-validation, give y.cat.codes."
    )
