"""What is believed of a regression's coefficients: a penalty, and perhaps constraints."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.selection import refusal
from proxmcmc.penalties import L1, GroupL2, Nuclear
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.sets import Affine, Box, Rank
from proxmcmc.sets._base import BaseSet
from proxmcmc.sets._units import InUnits

Statement = tuple[BasePenalty, list[BaseSet]]


class Sparsity(NamedTuple):
    """For each kept column, the label of the block with which it enters, and its weight. That
    divides the size that is expected of its effect, and zero leaves it unpenalised."""

    labels: np.ndarray
    weights: np.ndarray
    nonnegative: bool = False
    zero_sum: bool = False


class Structure:
    """The plain lasso, and the base of the others. `Design` explains its two traits."""

    pooled: ClassVar[bool] = False

    def keeps_constant_columns(self) -> bool:
        return self.pooled

    def state(self, design: Design, units: np.ndarray) -> Statement:
        """In the model's units. In the user's, the coefficients are `units` times those."""
        return L1(), []

    def can_select(self, design: Design) -> bool:
        try:
            self.sparsity(design, np.arange(design.X.shape[1]))
        except InputError:
            return False
        return True

    def sparsity(self, design: Design, sources: np.ndarray) -> Sparsity:
        """The same belief, with exact zeros. `sources` name each kept column's own."""
        penalty, sets = self.state(design, np.ones(design.shape))
        for each in (item.stated if isinstance(item, InUnits) else item for item in sets):
            if not (
                isinstance(each, Box) and np.all(each.lower == 0) and np.all(each.upper == np.inf)
            ):
                raise refusal(
                    f"the constraint {type(each).__name__}", "NonNegative() is the only one"
                )
        if not isinstance(penalty, L1 | GroupL2):
            raise refusal(
                f"the penalty {type(penalty).__name__}", "L1 and GroupL2 are the only ones"
            )
        labels, weights = penalty._bind(design.shape)._groups(design.shape)
        if isinstance(penalty, L1):
            labels = pd.factorize(sources)[0]
        else:
            weights = (weights / np.sqrt(np.bincount(labels)))[labels]
        if sets and not weights.all():
            raise refusal("NonNegative() on columns of weight zero", "name them in unpenalized")
        return Sparsity(labels, weights, nonnegative=bool(sets))


@dataclass(frozen=True)
class General(Structure):
    """See `proxmcmc.PenalizedRegressor`."""

    penalty: BasePenalty | None = None
    constraints: Any = None

    def keeps_constant_columns(self) -> bool:
        return self.penalty is not None or bool(self.constraints)

    def state(self, design: Design, units: np.ndarray) -> Statement:
        penalty = _penalty(self.penalty, L1())
        sets = self.constraints if isinstance(self.constraints, Sequence) else [self.constraints]
        stated = [
            checks.instance("Each of constraints", item, BaseSet, "px.sets.NonNegative()")
            for item in sets
            if item is not None
        ]
        for part in (penalty, *stated):
            part._require_order("the penalised part of X", design.names)
        if not stated:
            design.require_identified(penalty)
        return penalty, [InUnits(item, units) for item in stated]


@dataclass(frozen=True)
class Groups(Structure):
    """See `proxmcmc.GroupLasso`. `sources` are those of the table's `Encoding`."""

    sources: list[str]
    groups: Any = None
    weights: Any = None

    def state(self, design: Design, units: np.ndarray) -> Statement:
        columns = list(dict.fromkeys(self.sources))
        groups = range(len(columns)) if self.groups is None else self.groups
        if isinstance(groups, Mapping | pd.Series) and not _by_position("groups", groups, columns):
            given = {str(name): label for name, label in groups.items()}
            _require_columns("groups", given, columns)
            if missing := [name for name in columns if name not in given]:
                raise InputError(f"groups has no label for the columns {listing(missing)}.")
            groups = [given[name] for name in columns]
        whole = GroupL2(groups, self.weights)._bind((len(columns),))
        labels = whole.groups[pd.factorize(pd.Series(self.sources))[0]]  # indicators stay together
        weights = None if self.weights is None else dict(enumerate(whole.weights))
        penalty = GroupL2(labels[design.kept], weights)
        design.require_identified(penalty)
        return penalty, []


@dataclass(frozen=True)
class Equations(Structure):
    """See `proxmcmc.ConstrainedLasso`."""

    A: Any = None
    b: Any = None

    def state(self, design: Design, units: np.ndarray) -> Statement:
        A = np.ones(len(design.names)) if self.A is None else self.A
        if isinstance(A, Mapping):
            A = pd.Series({str(name): entry for name, entry in A.items()})
        if isinstance(A, pd.Series):
            A = A.to_frame().T
        if isinstance(A, pd.DataFrame) and not _by_position("A", A, design.names):
            A = A.rename(columns=str)
            _require_columns("A", A.columns, design.names)
            A = A.reindex(columns=design.names, fill_value=0.0)
        stated = Affine(A, 0.0 if self.b is None else self.b)._bind((len(design.names),))
        return L1(), [Affine(stated.A[:, design.kept] * units, stated.b)]

    def sparsity(self, design: Design, sources: np.ndarray) -> Sparsity:
        raise refusal(
            "ConstrainedLasso's equations", "for parts of a whole there is CompositionalLasso"
        )


class ZeroSum(Structure):
    pooled = True

    def state(self, design: Design, units: np.ndarray) -> Statement:
        return L1(), [Affine(np.ones(design.shape))]

    def sparsity(self, design: Design, sources: np.ndarray) -> Sparsity:
        return Sparsity(np.arange(len(sources)), np.ones(len(sources)), zero_sum=True)


@dataclass(frozen=True)
class LowRank(Structure):
    """See `proxmcmc.MatrixRegression`."""

    pooled = True

    rank: int | None = None
    penalty: BasePenalty | None = None

    def state(self, design: Design, units: np.ndarray) -> Statement:
        penalty = _penalty(self.penalty, Nuclear() if self.rank is None else L1())
        design.require_identified(penalty)
        return penalty, [] if self.rank is None else [Rank(self.rank)]


def _penalty(given: Any, default: BasePenalty) -> BasePenalty:
    penalty = default if given is None else given
    return checks.instance("penalty", penalty, BasePenalty, "px.penalties.L1()")


def _by_position(owner: str, table: Any, columns: Sequence[str]) -> bool:
    """Whether a pandas object has no names, only the default 0, 1, 2, …"""
    if not isinstance(keys := table.keys(), pd.RangeIndex):
        return False
    labels = [*map(str, keys)]
    if keys.start == 0 and keys.step == 1:
        if labels != list(columns) and sorted(labels) == sorted(columns):
            raise InputError(
                f"{owner} has the labels 0, 1, 2, …, which may be positions or the names of the "
                "columns of X. Give a dict to go by name, or an array to go by position."
            )
        return True
    return not set(labels) <= set(columns)


def _require_columns(owner: str, names: Iterable[Any], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{owner} does not match X. {unknown_name('column', name, known)}")
