"""A Gaussian regression whose set of columns changes, by the sweep operator.

With the Gram matrix A, and a prior precision on the diagonal of each member, the tableau is A swept
on the members. Only their rows are kept, with the whole diagonal and the linear term. For a member
these are minus its posterior variance, and its mean. For any other they are what the members leave
of its sum of squares, and of its product with the response. So a look costs O(1), and a change
O(pk).
"""

from typing import NamedTuple

import numpy as np

from proxmcmc.gibbs.algebra import add_multiple
from proxmcmc.gibbs.compiling import step


class Tableau(NamedTuple):
    """`slots` has each column's place among the `members`, or −1. `rows` and `priors` go by place.
    A member's prior is its precision, and that times its mean."""

    rows: np.ndarray
    diagonal: np.ndarray
    linear: np.ndarray
    members: np.ndarray
    slots: np.ndarray
    priors: np.ndarray


def empty_tableau(size: int) -> Tableau:
    (diagonal, linear), (members, slots) = np.zeros((2, size)), np.full((2, size), -1)
    return Tableau(np.zeros((size, size)), diagonal, linear, members, slots, np.zeros((size, 2)))


@step
def enter(tableau: Tableau, count: int, i: int, ridge: float, pull: float) -> None:
    """Make i a member, after the `count` that there are. `rows[count]` must hold its row of A."""
    rows, members, row = tableau.rows, tableau.members, tableau.rows[count]
    for slot in range(count):
        tableau.diagonal[members[slot]] = row[members[slot]]  # lent, until `_sweep` restores it
    for slot in range(count):
        add_multiple(row, -tableau.diagonal[members[slot]], rows[slot], len(row))
    for slot in range(count):
        row[members[slot]] = rows[slot, i]
    row[i] = tableau.diagonal[i] + ridge
    tableau.linear[i] += pull
    members[count], tableau.slots[i] = i, count
    tableau.priors[count, 0], tableau.priors[count, 1] = ridge, pull
    _sweep(tableau, count + 1, count, 1.0)


@step
def leave(tableau: Tableau, count: int, i: int) -> None:
    """Take i out of the `count` members."""
    slot, last = tableau.slots[i], count - 1
    _sweep(tableau, count, slot, -1.0)
    tableau.diagonal[i] -= tableau.priors[slot, 0]
    tableau.linear[i] -= tableau.priors[slot, 1]
    for k in range(len(tableau.diagonal)):
        tableau.rows[slot, k] = tableau.rows[last, k]
    for k in range(2):
        tableau.priors[slot, k] = tableau.priors[last, k]
    tableau.members[slot] = tableau.members[last]
    tableau.slots[tableau.members[slot]] = slot
    tableau.slots[i] = -1


@step
def _sweep(tableau: Tableau, count: int, slot: int, sign: float) -> None:
    """On the member in this slot; or, with a `sign` of −1, back."""
    rows, diagonal, linear = tableau.rows, tableau.diagonal, tableau.linear
    row, i = rows[slot], tableau.members[slot]
    inverse, own = 1 / row[i], linear[i]
    for other in range(count):
        if other != slot:
            share = rows[other, i] * inverse
            add_multiple(rows[other], -share, row, len(row))
            rows[other, i] = sign * share
    for k in range(len(row)):
        diagonal[k] -= row[k] * row[k] * inverse
        linear[k] -= row[k] * own * inverse
        row[k] *= sign * inverse
    row[i], linear[i] = -inverse, sign * own * inverse
    for other in range(count):
        diagonal[tableau.members[other]] = rows[other, tableau.members[other]]
