"""The group lasso penalty."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from proxmcmc._core.checks import listing
from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Shape
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.penalties._thresholding import checked_weights, entries, epigraph_root


class GroupL2(BasePenalty):
    """P(x) = Σ w_g·‖x_g‖₂ over groups of entries, which may be uneven and scattered.

    Parameters
    ----------
    groups : sequence
        One label for each entry of x, numbers or text. A matrix is flattened row by row.
    weights : sequence or dict, optional
        One for each group, by label or in the order of the sorted labels. A group of weight zero
        is not penalised. Default: the square root of the group's size.

    Examples
    --------
    >>> GroupL2(["a", "b", "a"], weights={"a": 1, "b": 2}).prox([3.0, 1.0, 4.0], 2.5)
    array([1.5, 0. , 2. ])
    """

    def __init__(self, groups: Iterable[Hashable], weights: Any = None) -> None:
        if isinstance(groups, str | Mapping) or not isinstance(groups, Iterable):
            raise InputError(f"groups must give one label for each entry, not {groups!r}.")
        flat = list(groups.ravel() if isinstance(groups, np.ndarray) else groups)
        if not flat or not all(np.isscalar(label) and not pd.isna(label) for label in flat):
            raise InputError("groups must give one label, a number or text, for each entry.")
        self._note_labels(groups)
        self.groups, labels = pd.factorize(pd.Series(flat), sort=True)
        if isinstance(weights, Mapping | pd.Series):
            if missing := [label for label in labels if label not in weights]:
                raise InputError(f"weights has no entry for the groups {listing(missing)}.")
            weights = [weights[label] for label in labels]
        sizes = np.bincount(self.groups)
        self.weights = np.sqrt(sizes) if weights is None else checked_weights(weights)
        if self.weights.shape != sizes.shape:
            raise InputError(f"There are {len(sizes)} groups, but {self.weights.size} weights.")

    def _bind(self, shape: Shape) -> Self:
        if len(self.groups) != math.prod(shape):
            raise InputError(
                f"groups has {len(self.groups)} labels, but there are {math.prod(shape)} entries."
            )
        return self

    def _in_words(self) -> str:
        return f"weighted sum of the lengths of {len(self.weights)} groups"

    def _null_space(self, shape: Shape) -> np.ndarray:
        return entries(self.weights[self.groups] == 0)

    def _groups(self, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        return self.groups, self.weights

    def _treats_alike(self, shape: Shape, entries: np.ndarray) -> bool:
        return not np.ptp(self.groups[entries])

    def _with_more(self, shape: Shape, alike: Sequence[np.ndarray]) -> Self:
        return self._replace(groups=np.r_[self.groups, [self.groups[x[0]] for x in alike]])

    def _norms(self, x: Array) -> Array:
        count = len(self.weights)
        if count * x.size <= 4096:  # a scatter would keep a small model from being one kernel
            squares = (jnp.arange(count)[:, None] == self.groups) @ x.ravel() ** 2
        else:
            squares = jax.ops.segment_sum(x.ravel() ** 2, self.groups, count)
        # The inner where keeps the square root's infinite slope out of the gradient at zero.
        return jnp.where(squares > 0, jnp.sqrt(jnp.where(squares > 0, squares, 1.0)), 0.0)

    def _value(self, x: Array) -> Array:
        return self._norms(x) @ self.weights

    def _prox(self, x: Array, step: Array) -> Array:
        norms = self._norms(x)
        kept = jnp.maximum(norms - step * self.weights, 0) / jnp.where(norms > 0, norms, 1.0)
        return x * kept[self.groups].reshape(x.shape)

    def _project_epigraph(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        root = epigraph_root(self._norms(x), self.weights, alpha)
        return self._prox(x, root), alpha + root
