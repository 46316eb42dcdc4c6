"""A sparse regression as kernels take it, and the state of a chain."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from proxmcmc.families.base import WEAK_SCALE
from proxmcmc.gibbs.curves import Curve, tabulate
from proxmcmc.gibbs.selection.active import Entries
from proxmcmc.gibbs.selection.knots import moments
from proxmcmc.model.selection import prior
from proxmcmc.model.selection.regression import Knots, SparseColumns, SparseRegression

STORED, SPARSE = -1, -2  # the `order` of candidates that are not knots

# The places in a state's `head`.
COUNT = 0  # of the blocks that are not zero
WIDTH = 1  # of their columns
ALPHA = 2  # log α
OWN = 3  # and the next: the logarithms of the family's parameters
HEIGHT = 5  # the log-posterior
JUMPED = 6  # the share of the sweep's jumps that were accepted
MOVED = 7  # the same for its moves within a set
SQUARES = 8  # with normal noise, the scale of σ²'s inverse gamma given the rest
HEAD = 9


class Slab(NamedTuple):
    """`of_set` is the log-prior of a set by its number of blocks, and `constants` normalise the
    slab by a block's size. Under a sum of zero, one block is the reference and is not counted."""

    starts: np.ndarray
    owners: np.ndarray
    of_set: np.ndarray
    constants: np.ndarray
    dip: float
    nonnegative: bool
    zero_sum: bool


class Problem(NamedTuple):
    """With normal noise σ² is integrated out, and the likelihood is (RSS / 2 + `floor`)^−`power`.
    For knots, `table` holds their moments, `total` is yᵀy, and there are no rows. `priors` are on α
    and the family's parameters, and `weak` is the precision of that on the free coefficients."""

    table: np.ndarray
    entries: Entries
    order: int
    driven: int
    free: np.ndarray
    free_parts: np.ndarray
    weak: float
    y: np.ndarray
    weights: np.ndarray
    offset: np.ndarray
    total: float
    power: float
    floor: float
    noisy: bool
    owned: int
    slab: Slab
    priors: tuple[Curve, Curve, Curve]


class State(NamedTuple):
    """Of a chain; or, with an axis more, of its draws. `values` are the free coefficients, and
    then those of the first head[WIDTH] entries of `chosen`. A block's columns stay together."""

    head: np.ndarray
    chosen: np.ndarray
    values: np.ndarray

    def copy(self) -> "State":
        return State(*(part.copy() for part in self))


def as_problem(model: SparseRegression) -> Problem:
    candidates, power, floor = model.candidates, 0.0, 0.0
    (width, driven), family = model.widths, model.family
    entries = Entries(*np.zeros((2, 0), np.int64), *np.zeros((3, 0)))
    if isinstance(candidates, SparseColumns):
        table, order, rows, stored = np.zeros((0, 0)), SPARSE, len(model.y), candidates.entries
        places = stored.indptr.astype(np.int64), stored.indices.astype(np.int64)
        entries = Entries(*places, stored.data, candidates.centres, candidates.ones)
    elif isinstance(candidates, Knots):
        order, rows = candidates.order, 0
        table = moments(candidates, model.y, model.free[order + 1 :])
    else:
        table, order, rows = candidates.table, STORED, len(model.y)
    own: list[Any] = list(model.own.values())
    if model.family.conjugate:
        noise = own.pop()
        power, floor = model.rows / 2 + noise.shape, model.within / 2 + noise.scale
    alpha, *curves = map(tabulate, [model.alpha, *own])
    first, second, *_ = *curves, alpha, alpha
    return Problem(
        table,
        entries,
        order,
        driven,
        model.free[:, :rows],
        model.free_parts,
        0.0 if family.simple else WEAK_SCALE**-2,
        family.packed(model.y[:rows]),
        model.row_weights[:rows],
        np.pad(model.offset[:rows], (0, (width - 1) * rows)),
        float(np.vdot(model.y, model.y)),
        power,
        floor,
        bool(model.family.noise),
        len(own),
        _slab(model),
        (alpha, first, second),
    )


def empty_state(model: SparseRegression) -> State:
    room = int(np.sort(model.sizes)[-model.most :].sum())
    return State(np.zeros(HEAD), np.zeros(room, np.int64), np.zeros(len(model.free) + room))


def as_table(model: SparseRegression, draws: State) -> Any:
    """The candidates' coefficients, as a sparse array with a row for each draw."""
    values = draws.values[:, len(model.free) :]
    present = np.arange(values.shape[1]) < draws.head[:, WIDTH, None]
    ends = np.r_[0, draws.head[:, WIDTH].cumsum()].astype(np.int32)
    parts = values[present], draws.chosen[present], ends
    return scipy.sparse.csr_array(parts, (len(values), model.starts[-1])).sorted_indices()


def shares_of_blocks(model: SparseRegression, table: Any) -> np.ndarray:
    """Of the rows of such a table that hold each."""
    return np.bincount(table.indices, minlength=table.shape[1])[model.starts[:-1]] / table.shape[0]


def _slab(model: SparseRegression) -> Slab:
    sizes = model.sizes
    of_set, lengths = (
        prior.log_prior_of_set(len(sizes), model.rows, model.most, model.expected),
        np.arange(sizes.max() + 1),
    )
    constants = prior.log_slab_constant(lengths) + model.nonnegative * lengths * np.log(2)
    if model.zero_sum:  # any chosen block can be the reference; or, if there is none, any at all
        sums = prior.log_density_of_zero_sum(model.most) + np.log(np.arange(1, model.most + 1))
        of_set = np.r_[of_set[0] - np.log(len(sizes)), (of_set[1:] - sums)[1:] + constants[1]]
    owners = np.repeat(np.arange(len(sizes)), sizes)
    flags = model.nonnegative, model.zero_sum
    return Slab(model.starts, owners, of_set, constants, prior.DIP, *flags)
