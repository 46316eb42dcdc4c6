"""The kinds of parameter that a model can have."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from proxmcmc._core.checks import whole_number
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Shape


class Parameter:
    """An array of unknowns, and its support."""

    _symmetric: ClassVar[bool] = False
    _positive: ClassVar[bool] = False  # every entry is positive

    def __init__(self, shape: int | Sequence[int] = (), *, labels: Any = None) -> None:
        lengths = shape if isinstance(shape, Sequence) else (shape,)
        self.shape: Shape = tuple(whole_number("A parameter's length", n, 1) for n in lengths)
        self.labels = None if labels is None else _axis_labels(labels, self.shape)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.shape})"

    def _dimension(self) -> int:
        return math.prod(self.shape)

    def _within(self, directions: np.ndarray) -> np.ndarray:
        """Flattened arrays, one to a row, projected onto the linear span of the support."""
        return directions

    def _start(self) -> np.ndarray:
        raise NotImplementedError


class Real(Parameter):
    """Real numbers.

    Parameters
    ----------
    shape : int or tuple of int, default ()
    labels : sequence of str, optional
        Names of a vector's entries, such as a data frame's columns. For a matrix, one such
        sequence per axis. They appear in summaries and in ArviZ.
    """

    def _start(self) -> np.ndarray:
        return np.zeros(self.shape)


class Positive(Parameter):
    """Positive numbers, sampled by their logarithm. Takes the arguments of `Real`."""

    _positive = True

    def _start(self) -> np.ndarray:
        return np.ones(self.shape)


class PositiveDefinite(Parameter):
    """A symmetric positive-definite matrix, sampled by its Cholesky factor.

    With no prior it is flat in the entries on and below the diagonal.

    Parameters
    ----------
    order : int
        The number of rows.
    labels : sequence of str, optional
        Names of the rows, which are also those of the columns.
    """

    _symmetric = True

    def __init__(self, order: int, *, labels: Any = None) -> None:
        super().__init__((order, order), labels=None if labels is None else (labels, labels))

    def __repr__(self) -> str:
        return f"PositiveDefinite({self.shape[0]})"

    def _dimension(self) -> int:
        return math.comb(self.shape[0] + 1, 2)

    def _within(self, directions: np.ndarray) -> np.ndarray:
        matrices = directions.reshape(-1, *self.shape)
        return (matrices + matrices.transpose(0, 2, 1)).reshape(directions.shape) / 2

    def _start(self) -> np.ndarray:
        return np.eye(self.shape[0])


def _axis_labels(labels: Any, shape: Shape) -> tuple[tuple[str, ...], ...]:
    axes = [labels] if len(shape) == 1 else labels
    named = tuple(tuple(str(label) for label in axis) for axis in axes)
    if tuple(len(set(axis)) for axis in named) != shape or tuple(map(len, named)) != shape:
        raise InputError(f"labels must give a distinct name to each entry along axes {shape}.")
    return named
