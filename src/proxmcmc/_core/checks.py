"""Validation of arguments, done once at the edge and in NumPy."""

import difflib
import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from proxmcmc._core.errors import InputError

T = TypeVar("T")


def whole_number(name: str, value: Any, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def finite_number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {value!r}.")
    return number


def probability(name: str, value: Any, example: float = 0.95) -> float:
    number = finite_number(name, value)
    if not 0 < number < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as {example}, not {value!r}.")
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def one_of(name: str, value: Any, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {listing(options)}, not {value!r}.")
    return value


def instance(name: str, value: Any, kind: type[T], example: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be something like {example}, not {value!r}.")
    return value


def unmasked(value: Any) -> Any:
    """With NaN in each masked entry, also if it is a list of masked rows."""
    if isinstance(value, list | tuple) and any(hasattr(row, "mask") for row in value):
        return [unmasked(row) for row in value]
    if not (isinstance(value, np.ndarray) and hasattr(value, "mask")):
        return value
    if not np.ma.is_masked(value):
        return np.asarray(value)
    values = np.asarray(value).astype(float if value.dtype.kind in "biuf" else object)
    return np.where(np.ma.getmaskarray(value), np.nan, values)


def float_array(name: str, value: Any) -> np.ndarray:
    """A float64 copy of `value`, with NaN where it is masked."""
    try:
        if np.asarray(value := unmasked(value)).dtype.kind != "c":
            return np.array(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    raise InputError(f"{name} must hold real numbers, not complex ones.")


def finite_array(name: str, value: Any) -> np.ndarray:
    """A float64 copy of `value`, refused if an entry is NaN or infinite."""
    array = float_array(name, value)
    if not np.isfinite(array).all():
        first = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        kind = "NaN" if np.isnan(array[first]) else "an infinite value"
        raise InputError(
            f"{name} contains {kind}" + (f" at index {list(first)}." if first else ".")
        )
    return array


def listing(names: Iterable[Any], most: int = 12) -> str:
    """Quoted names for a message, cut short if there are many."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def unknown_name(kind: str, name: Any, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[close[0]]!r}?" if close else ""
    return f"There is no {kind} named {name!r}.{hint} The {kind}s are {listing(names)}."
