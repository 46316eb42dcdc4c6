"""A likelihood written by the user."""

import math
from collections.abc import Callable
from numbers import Number
from typing import Any

import numpy as np

from proxmcmc._core.checks import float_array
from proxmcmc._core.deferred import jax, jit, jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.labels import labels_of, require_order
from proxmcmc._core.tracing import Array, Snapshot, Values
from proxmcmc.model.likelihoods.base import Likelihood

_MOST_TERMS = 2**27  # over all draws: a gigabyte


class FunctionLikelihood(Likelihood):
    """`function(values, data)`, as it behaves now. Needs float64 to be enabled."""

    _static = ("function", "names")

    def __init__(self, function: Callable[..., Any], data: Any, example: Values) -> None:
        self.data = data
        self.names = tuple(example)
        self.function = Snapshot("log_likelihood", function, example, data)
        if (shape := self.function.output_shape) is None or len(shape) > 1:
            raise InputError(
                "log_likelihood must return one number, or a vector with one for each observation, "
                f"not shape {shape}."
            )

    def __call__(self, values: Values) -> Array:
        return jnp.sum(self._terms(values))

    def pointwise(self, draws: Values) -> np.ndarray | None:
        if not 0 < self.terms() * math.prod(draws[self.names[0]].shape[:2]) <= _MOST_TERMS:
            return None
        with jax.enable_x64(True):
            return np.asarray(_for_each_draw(self, {name: draws[name] for name in self.names}))

    def terms(self) -> int:
        return sum(self.function.output_shape or ())

    def _terms(self, values: Values) -> Array:
        return self.function({name: values[name] for name in self.names}, self.data)

    def suspicion(self) -> str:
        for path, array in jax.tree.leaves_with_path(self.data):
            if not np.isfinite(array).all():
                kind = "NaN" if np.isnan(array).any() else "an infinite value"
                return f"data{jax.tree_util.keystr(path)} contains {kind}."
        return ""


@jit
def _for_each_draw(likelihood: FunctionLikelihood, draws: Values) -> Array:
    return jax.lax.map(lambda chain: jax.lax.map(likelihood._terms, chain), draws)


def copy_data(data: Any) -> Any:
    """Copy each array of a nested structure into NumPy, as float64 unless it holds integers.

    An array that the user's float32 code has already passed to JAX can stay float32 there.
    """

    def is_numbers(item: Any) -> bool:
        return isinstance(item, list) and all(isinstance(x, Number) or is_numbers(x) for x in item)

    def copy(path: Any, item: Any) -> np.ndarray:
        array = float_array(f"data{jax.tree_util.keystr(path)}", item)
        original = np.asarray(item)
        whole = original.dtype.kind in "biu" and not np.isnan(array).any()  # a mask gives NaN
        return original.copy() if whole else array

    _require_one_order(jax.tree.leaves_with_path(data, is_leaf=is_numbers))
    return jax.tree.map_with_path(copy, data, is_leaf=is_numbers)


def _require_one_order(leaves: list[tuple[Any, Any]]) -> None:
    """Of pandas objects that have the same rows."""
    first: dict[frozenset[str], tuple[str, tuple[str, ...]]] = {}
    for path, item in leaves:
        name, labels = f"data{jax.tree_util.keystr(path)}", labels_of(item, rows=True)
        require_order(name, labels, *first.setdefault(frozenset(labels), (name, labels)))
