"""The errors and warnings that users catch."""

import inspect
import warnings

_INSIDE = ("proxmcmc.", "contextlib")


class InputError(ValueError):
    """The data, the model or a setting cannot be used. The message names the cause."""


class ConvergenceWarning(UserWarning):
    """The draws may not represent the posterior. The message says what to do next."""


class ModelWarning(UserWarning):
    """The model does not suit the data, however well it was sampled. The message has a remedy."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the first caller outside the library."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
