"""The results of regressions."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc.families import FAMILIES
from proxmcmc.families.base import Family
from proxmcmc.posterior import filling
from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.draws import Draws, Labels
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.levels import ByLevel, by_level, unseen_levels
from proxmcmc.posterior.plots.discoveries import Effects
from proxmcmc.posterior.plots.heat_maps import HeatMaps
from proxmcmc.posterior.plots.intervals import Intervals
from proxmcmc.posterior.plots.spectrum import Spectrum, places_on_an_axis
from proxmcmc.posterior.plots.style import Picture
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.sparse_draws import SparseDraws, by_class
from proxmcmc.tables.arrays import checked_matrices, checked_offset, column_names
from proxmcmc.tables.compositions import log_ratios
from proxmcmc.tables.encoding import Encoding, Levels, encode_like


@dataclass(frozen=True, kw_only=True)
class Regression(Kind):
    """`response` and `offset` are the names of those columns. `classes` are in the order of their
    codes."""

    family: str
    response: str
    offset: str | None = None
    classes: list[Any] | None = None

    @property
    def kind_of_response(self) -> Family:
        return FAMILIES[self.family]

    def keep(self, draws: Draws, data: Responses) -> Draws:
        """With what else predictions will need of the fitted rows, which are complete."""
        return draws

    def responses(self, rows: np.ndarray, offset: Any = None) -> Responses:
        if offset is None and self.offset is not None:
            raise InputError("The fit had an offset, so give one here too, or offset=0.")
        return Responses(self.kind_of_response, rows, checked_offset(offset, rows.shape[0]))


@dataclass(frozen=True, kw_only=True)
class TableRegression(Regression):
    """`coef` has an entry for each encoded column, penalised or not, in the table's order.

    Attributes
    ----------
    names, sources, levels, counts, absent
        Those of its `Encoding`. A fit saved in format 1 lacks the last two.
    spreads : list of float or None
        What each column was divided by, if they were standardised separately.
    blocks : list of int or None
        With exact zeros, those of `Discoveries`.
    impute : bool
        Rows may have gaps.
    """

    name = "regression"

    names: list[str]
    sources: list[str]
    levels: Levels
    unpenalised: list[bool]
    spreads: list[float] | None = None
    blocks: list[int] | None = None
    counts: dict[str, list[int]] = field(default_factory=dict)
    absent: Levels = field(default_factory=dict)
    impute: bool = False

    @classmethod
    def restored(cls, **fields: Any) -> Kind:
        return (Composition if "pseudocount" in fields else cls)(**fields)

    @property
    def encoding(self) -> Encoding:
        return Encoding(self.names, self.sources, self.levels, self.counts, self.absent)

    @property
    def entries(self) -> list[str]:
        """The names of the coefficients."""
        return self.names

    def labels(self) -> dict[str, Labels]:
        """Of the draws."""
        if "cutpoints" not in self.kind_of_response.parameters():
            return {"coef": (tuple(self.names),)}
        cuts = (f"{low}|{high}" for low, high in pairwise(self.classes or ()))
        return {"coef": (tuple(self.names),), "cutpoints": (tuple(cuts),)}

    def keep(self, draws: Draws, data: Responses) -> Draws:
        return draws.keeping(filling.moments(data)) if self.impute else draws

    def transform(self, table: np.ndarray) -> np.ndarray:
        """The rows that the coefficients multiply, from the encoded ones."""
        return table

    def arrange(self, summary: pd.DataFrame) -> pd.DataFrame:
        """Coefficients go by their columns' names, which another parameter must not repeat."""
        names = self.entries
        others = [f"{x} (model)" if x in names else x for x in summary.index[len(names) :]]
        return summary.set_axis(pd.Index([*names, *others], name=summary.index.name))

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        shown = self.by_level()
        if (places := self.spectrum()) is not None:
            return Spectrum(draws, places, self.response)
        if (found := self.discoveries(draws)) is not None:
            return Effects(shown.discoveries(found), shown.spreads, fdr, shown.note)
        return Intervals(shown.draws(draws), shown.names, shown.spreads, shown.note)

    def discoveries(self, draws: Draws) -> Discoveries | None:
        if not isinstance(draws, SparseDraws):
            return None
        names, times = pd.Index(self.entries, name="parameter"), math.prod(draws.classes)
        return Discoveries(draws, names, self.sources * times, np.tile(self.blocks or [], times))

    def at(self, draws: Draws, X: Any, offset: Any = None) -> Responses:
        """X has the fit's columns, in order."""
        table = encode_like(X, self.encoding, self.impute)
        shifts = unseen_levels(self.encoding, table, draws)
        rows = replace(self.responses(self.transform(table), offset), shifts=shifts)
        return filling.filled(rows, draws) if self.impute else rows

    def spectrum(self) -> np.ndarray | None:
        """Each coefficient's place on the axis that their names spell out, if they do."""
        return places_on_an_axis(self.entries)

    def by_level(self) -> ByLevel:
        return by_level(self.encoding, self.spreads, self.blocks)


@dataclass(frozen=True, kw_only=True)
class Classification(TableRegression):
    """Each class has a row of `coef`."""

    name = "classification"

    @property
    def entries(self) -> list[str]:
        return by_class(self.classes or (), self.names)

    def labels(self) -> dict[str, Labels]:
        classes = tuple(map(str, self.classes or ()))
        return {"coef": (classes, tuple(self.names)), "intercept": (classes,)}

    def by_level(self) -> ByLevel:
        return super().by_level().for_each(self.classes or [])


@dataclass(frozen=True, kw_only=True)
class Composition(TableRegression):
    """The penalised columns are parts of a whole. The fields are the arguments of `log_ratios`."""

    pseudocount: float | None
    floors: list[float] | None = None
    floored: list[bool] | None = None

    def transform(self, table: np.ndarray) -> np.ndarray:
        parts, rows = ~np.array(self.unpenalised), table.copy()
        names = np.array(self.sources)[parts].tolist()
        rows[:, parts] = log_ratios(
            table[:, parts], names, self.pseudocount, self.floors, self.floored
        )
        return rows


@dataclass(frozen=True, kw_only=True)
class MatrixRegression(Regression):
    """`entries` are the columns that filled each matrix, if it was read from a table."""

    name = "matrix_regression"

    entries: list[str] | None = None

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        return HeatMaps(draws)

    def at(self, draws: Draws, X: Any, Z: Any = None) -> Responses:
        labels, shape = draws.labels.get("gamma", ((),))[0], draws.shape("coef")
        matrices, others = checked_matrices(X, Z)
        if matrices.shape[1:] != shape or others.shape[1] != len(labels):
            raise InputError(
                f"The fit had matrices of shape {shape} and {len(labels)} columns in Z, "
                f"not {matrices.shape[1:]} and {others.shape[1]}."
            )
        if hasattr(Z, "columns") and tuple(column_names(Z, len(labels), "z")) != labels:
            raise InputError(f"Z must have the columns of the fit: {listing(labels)}.")
        return self.responses(np.column_stack([matrices.reshape(len(matrices), -1), others]))
