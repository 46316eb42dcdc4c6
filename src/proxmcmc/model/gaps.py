"""The model of the predictors that have gaps.

Each such column is a node, which is regressed on some complete columns and earlier nodes: a number,
or a power of it, under normal noise, and a label by multinomial logit. Together these are one joint
distribution. A gap's posterior is its own regression, times those of its children, times the
response's density.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy

from proxmcmc._core.tracing import Values

# The priors, for standardised variables: normal on slopes and intercepts, and on a variance an
# inverse gamma of shape 1.
SLOPE_SCALE, INTERCEPT_SCALE, NOISE_SCALE = 1.0, 3.0, 0.01


class Gaps(NamedTuple):
    """
    Attributes
    ----------
    variables : ndarray of shape (variables, rows)
        With the gaps filled in, as a start. A number has one, and a label has an indicator for each
        level. The nodes' come first, and the last is all ones.
    firsts : ndarray
        Node k has the variables from firsts[k] up to firsts[k + 1].
    bends, powers : ndarray
        For each of those. A column is linear in max(1 + bend·v, 0)ᵖᵒʷᵉʳ, or in v if bend is zero.
    parents, counts : ndarray
        Node k is regressed on the variables parents[k, :counts[k]], of which the ones are first.
    children, child_starts, cells, cell_starts : ndarray
        For each node in turn: the nodes that it is a parent of, and the rows that lack it.
    """

    variables: np.ndarray
    firsts: np.ndarray
    bends: np.ndarray
    powers: np.ndarray
    parents: np.ndarray
    counts: np.ndarray
    children: np.ndarray
    child_starts: np.ndarray
    cells: np.ndarray
    cell_starts: np.ndarray

    def straightened(self, variables: np.ndarray) -> np.ndarray:
        values, bent = variables[: len(self.bends)].copy(), self.bends > 0
        bends, powers = self.bends[bent, None], self.powers[bent, None]
        values[bent] = np.maximum(1 + bends * values[bent], 0) ** powers / (bends * powers)
        return values

    def placed(self, table: np.ndarray, nodes: np.ndarray) -> "Placed":
        """`table` has a row for each column, which is any linear function of one node's values, or
        complete if its entry of `nodes` is −1. The functions are read off its entries."""
        values, columns = self.straightened(self.variables), np.flatnonzero(nodes >= 0)
        loadings = scipy.sparse.lil_array((len(columns), len(values)))
        for at, column in enumerate(columns):
            own = slice(*self.firsts[nodes[column] :][:2])
            high, low = values[own].argmax(axis=1), values[own.start].argmin()
            rise = table[column, high] - table[column, low]
            loadings[at, own] = rise / (np.ptp(values[own]) if len(high) == 1 else 1)
        return Placed(self, table, columns, loadings.tocsr(), values)


class Placed(NamedTuple):
    """Gaps in a table, whose `columns` change by `loadings` times the change in the `values`."""

    gaps: Gaps
    table: np.ndarray
    columns: np.ndarray
    loadings: Any
    values: np.ndarray

    @property
    def is_large(self) -> bool:
        """Otherwise a chain with gaps holds the GIL most of the time, and threads only slow it."""
        return self.table.size > 5000

    def entries(self, variables: np.ndarray) -> np.ndarray:
        change = self.gaps.straightened(variables) - self.values
        return self.table[self.columns] + self.loadings @ change


class Imputer(Protocol):
    """What an engine calls between its own steps. A state is never changed in place."""

    placed: Placed

    def start(self) -> Values:
        """A state. Its "variables" are those of `Gaps`."""

    def step(
        self, state: Values, slopes: np.ndarray, own: Values, rng: np.random.Generator
    ) -> Values:
        """Given each predictor's coefficients for the table, and the family's `own` parameters."""
