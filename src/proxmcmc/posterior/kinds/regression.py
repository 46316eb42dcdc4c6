"""The results of regressions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc.families import FAMILIES
from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.plots.discoveries import Effects
from proxmcmc.posterior.plots.heat_maps import HeatMaps
from proxmcmc.posterior.plots.intervals import Intervals
from proxmcmc.posterior.plots.style import Picture
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.sparse_draws import SparseDraws
from proxmcmc.tables.arrays import checked_matrices, checked_offset, column_names
from proxmcmc.tables.compositions import log_ratios
from proxmcmc.tables.encoding import Encoding, Levels, encode


@dataclass(frozen=True, kw_only=True)
class Regression(Kind):
    """`response` and `offset` are the names of those columns."""

    family: str
    response: str
    offset: str | None = None
    classes: list[Any] | None = None

    def responses(self, rows: np.ndarray, offset: Any = None) -> Responses:
        if offset is None and self.offset is not None:
            raise InputError("The fit had an offset, so give one here too, or offset=0.")
        return Responses(FAMILIES[self.family], rows, checked_offset(offset, len(rows)))


@dataclass(frozen=True, kw_only=True)
class TableRegression(Regression):
    """`coef` has an entry for each encoded column, penalised or not, in the table's order.

    Attributes
    ----------
    names, sources, levels
        Those of its `Encoding`.
    spreads : list of float or None
        What each column was divided by, if they were standardised separately.
    blocks : list of int or None
        With exact zeros, those of `Discoveries`.
    """

    name = "regression"

    names: list[str]
    sources: list[str]
    levels: Levels
    unpenalised: list[bool]
    spreads: list[float] | None = None
    blocks: list[int] | None = None

    @classmethod
    def restored(cls, **fields: Any) -> Kind:
        return (Composition if "pseudocount" in fields else cls)(**fields)

    @property
    def encoding(self) -> Encoding:
        return Encoding(self.names, self.sources, self.levels)

    def transform(self, table: np.ndarray) -> np.ndarray:
        """The rows that the coefficients multiply, from the encoded ones."""
        return table

    def arrange(self, summary: pd.DataFrame) -> pd.DataFrame:
        """Coefficients go by their columns' names, which another parameter must not repeat."""
        others = [
            f"{x} (model)" if x in self.names else x for x in summary.index[len(self.names) :]
        ]
        return summary.set_axis(pd.Index([*self.names, *others], name=summary.index.name))

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        if (found := self.discoveries(draws)) is not None:
            return Effects(found, self.spreads, fdr)
        return Intervals(draws, self.names, self.spreads)

    def discoveries(self, draws: Draws) -> Discoveries | None:
        if not isinstance(draws, SparseDraws):
            return None
        names = pd.Index(self.names, name="parameter")
        return Discoveries(draws, names, self.sources, np.array(self.blocks))

    def at(self, draws: Draws, X: Any, offset: Any = None) -> Responses:
        """X has the fit's columns, in order."""
        return self.responses(self.transform(encode(X, self.levels).values), offset)


@dataclass(frozen=True, kw_only=True)
class Composition(TableRegression):
    """The penalised columns are parts of a whole."""

    pseudocount: float | None

    def transform(self, table: np.ndarray) -> np.ndarray:
        parts, rows = ~np.array(self.unpenalised), table.copy()
        names = np.array(self.sources)[parts].tolist()
        rows[:, parts] = log_ratios(table[:, parts], names, self.pseudocount)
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
