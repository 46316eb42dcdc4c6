"""A likelihood written by the user."""

from collections.abc import Callable
from numbers import Number
from typing import Any

import jax
import numpy as np

from proxmcmc._core.checks import float_array
from proxmcmc._core.tracing import Array, Values, array_function
from proxmcmc.model.likelihoods.base import Likelihood


class FunctionLikelihood(Likelihood):
    """`function(values, data)`, as it behaves now. Needs float64 to be enabled."""

    _static = ("function",)

    def __init__(self, function: Callable[..., Any], data: Any, example: Values) -> None:
        self.data = data
        self.function = array_function("log_likelihood", function, (), example, data)

    def __call__(self, values: Values) -> Array:
        return self.function(values, self.data)

    def suspicion(self) -> str:
        for path, array in jax.tree.leaves_with_path(self.data):
            if not np.isfinite(array).all():
                kind = "NaN" if np.isnan(array).any() else "an infinite value"
                return f"data{jax.tree_util.keystr(path)} contains {kind}."
        return ""


def copy_data(data: Any) -> Any:
    """Copy each array of a nested structure into NumPy, as float64 unless it holds integers.

    An array that the user's float32 code has already passed to JAX can stay float32 there.
    """

    def is_numbers(item: Any) -> bool:
        return isinstance(item, list) and all(isinstance(x, Number) or is_numbers(x) for x in item)

    def copy(path: Any, item: Any) -> np.ndarray:
        array = float_array(f"data{jax.tree_util.keystr(path)}", item)
        original = np.asarray(item)
        return original.copy() if original.dtype.kind in "biu" else array

    return jax.tree.map_with_path(copy, data, is_leaf=is_numbers)
