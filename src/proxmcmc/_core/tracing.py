"""The border between NumPy callers and traced JAX code."""

import hashlib
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from proxmcmc._core.checks import float_array
from proxmcmc._core.deferred import jax, jnp, on_first_call
from proxmcmc._core.errors import InputError
from proxmcmc._core.forks import require_live_jax

# A JAX array or tracer inside compiled code, a NumPy array outside it.
Array = Any
Values = dict[str, Array]
Shape = tuple[int, ...]


def call_float64(function: Callable[..., Any], *arrays: Any) -> Any:
    """Call a JAX function: as it is on tracers, otherwise in float64 with NumPy results.

    A float64 JAX array handed to a caller would silently become float32 at its next use.
    """
    if any(isinstance(array, jax.core.Tracer) for array in arrays):
        return function(*arrays)
    with jax.enable_x64(True):
        result = function(*(jnp.asarray(float_array("The argument", array)) for array in arrays))
        return jax.tree.map(_to_numpy, result)


def _to_numpy(array: Array) -> Array:
    return array if isinstance(array, jax.core.Tracer) else np.array(array)[()]


def _with_given_slope(function: Callable[..., Array]) -> Any:
    custom = jax.custom_jvp(function)
    custom.defjvp(lambda primals, tangents: (primals[0], jnp.sum(primals[2] * tangents[1])))
    return custom


@on_first_call(_with_given_slope)
def with_gradient(value: Array, x: Array, gradient: Array) -> Array:
    """`value`, as a function of x that JAX sees as having the given gradient."""
    return value


class Snapshot:
    """A user's function, identified by the program that it traces to now.

    JAX identifies a function by its address. A lambda built anew for each data set would compile
    again, and worse, a function that reads a variable changed since the last fit would silently
    run with the old value. Needs float64 to be enabled.
    """

    def __init__(self, name: str, function: Callable[..., Any], *example: Any) -> None:
        require_live_jax()  # here, or the refusal would be blamed on the function
        self._function = function
        try:
            lowered = jax.jit(lambda *args: function(*args), keep_unused=True).lower(*example)
        except jax.errors.JAXTypeError as error:
            raise InputError(
                f"{name} must be written with jax.numpy, without NumPy calls or Python branches "
                f"on its arguments: {str(error).splitlines()[0]}"
            ) from error
        except (TypeError, ValueError, LookupError) as error:
            raise InputError(
                f"{name} fails on the model's parameters and data; check their names and shapes. "
                f"{type(error).__name__}: {error}"
            ) from error
        text = lowered.as_text()
        self.output_shape: Shape | None = getattr(lowered.out_info, "shape", None)
        # The text does not say which Python function a callback runs.
        self._key = hashlib.sha256(text.encode()).digest(), "callback" in text and function

    def __call__(self, *args: Any) -> Any:
        return self._function(*args)

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(vars(self))  # a process pool could not pickle a lambda

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))

    def __repr__(self) -> str:
        return f"<function {self._key[0].hex()[:16]}>"

    def __hash__(self) -> int:
        return hash(self._key[0])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and self._key == other._key


def array_function(
    name: str, function: Callable[..., Any], shape: Shape, *example: Any
) -> Snapshot:
    """A snapshot of a function that must return an array of the given shape."""
    snapshot = Snapshot(name, function, *example)
    if snapshot.output_shape != shape:
        wanted = f"an array of shape {shape}" if shape else "one number"
        raise InputError(f"{name} must return {wanted}, not shape {snapshot.output_shape}.")
    return snapshot
