"""What is believed of a regression's coefficients: a penalty, and perhaps constraints."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc.analyses.design import Design
from proxmcmc.penalties import L1, GroupL2, Nuclear
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.sets import Affine, Rank
from proxmcmc.sets._base import BaseSet
from proxmcmc.sets._units import InUnits

Statement = tuple[BasePenalty, list[BaseSet]]


class Structure:
    """The plain lasso, and the base of the others. `Design` explains its two traits."""

    pooled: ClassVar[bool] = False

    def keeps_constant_columns(self) -> bool:
        return self.pooled

    def state(self, design: Design, units: np.ndarray) -> Statement:
        """In the model's units. In the user's, the coefficients are `units` times those."""
        return L1(), []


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
        if isinstance(groups, Mapping | pd.Series) and not _by_position(groups):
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
        if isinstance(A, Mapping | pd.Series):
            A = pd.Series(A).to_frame().T
        if isinstance(A, pd.DataFrame) and not _by_position(A):
            A = A.rename(columns=str)
            _require_columns("A", A.columns, design.names)
            A = A.reindex(columns=design.names, fill_value=0.0)
        stated = Affine(A, 0.0 if self.b is None else self.b)._bind((len(design.names),))
        return L1(), [Affine(stated.A[:, design.kept] * units, stated.b)]


class ZeroSum(Structure):
    pooled = True

    def state(self, design: Design, units: np.ndarray) -> Statement:
        return L1(), [Affine(np.ones(design.shape))]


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


def _by_position(table: Any) -> bool:
    """Whether a pandas object has no names, only the default 0, 1, 2, …"""
    return isinstance(table.keys(), pd.RangeIndex)


def _require_columns(owner: str, names: Iterable[Any], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{owner} does not match X. {unknown_name('column', name, known)}")
