"""The result of a Cox regression."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.regression import TableRegression
from proxmcmc.posterior.plots.style import Picture
from proxmcmc.posterior.plots.survival import WithCurves
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.survival import baseline, survival
from proxmcmc.tables.survival import stratum_codes

_MOST_CURVES = 20


@dataclass(frozen=True, kw_only=True)
class Survival(TableRegression):
    """`strata` are the names of those columns, and `stratum_labels` their combinations."""

    name = "survival"

    strata: list[str] = field(default_factory=list)
    stratum_labels: list[list[Any]] = field(default_factory=list)

    def keep(self, draws: Draws, data: Responses) -> Draws:
        return super().keep(draws, data).keeping(baseline(data, draws))

    def arrange(self, summary: pd.DataFrame) -> pd.DataFrame:
        table = super().arrange(summary)
        return table.join(hazard_ratios(table[: len(self.names)]).add_prefix("hazard_"))

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        effects = super().picture(draws, observed, fdr)
        return WithCurves(effects, partial(self.curves, draws), self.response)

    def tables(self, draws: Draws, fdr: float, level: float) -> dict[str, pd.DataFrame]:
        return {"survival": self.curves(draws, level)}

    def survival(
        self, draws: Draws, rows: Responses, strata: Any, times: Any, level: float | None = None
    ) -> np.ndarray:
        """`strata` is a data frame of those columns."""
        codes = np.zeros(len(rows.offset), int)
        if self.strata:
            codes = stratum_codes(strata, self.stratum_labels)[0]
        return survival(rows, codes, draws, times, level)

    def curves(self, draws: Draws, level: float) -> pd.DataFrame:
        """Of the average row, in each of the first strata."""
        kept, tables = draws.kept, []
        plain = draws.keeping({"intercept": np.zeros(draws["alpha"].size)})
        row = Responses(
            self.kind_of_response, scipy.sparse.csr_array((1, len(self.names))), np.zeros(1)
        )
        for at, labels in enumerate(self.stratum_labels[:_MOST_CURVES] or [["all"]]):
            times = np.r_[
                0, kept["hazard_times"][kept["hazard_strata"] == at], kept["last_times"][at]
            ]
            curve = partial(survival, row, np.array([at]), plain, np.unique(times))
            columns = np.c_[np.unique(times), curve(None)[0], curve(level)[0]]
            index = pd.Index([", ".join(map(str, labels))] * len(columns), name="stratum")
            tables.append(pd.DataFrame(columns, index, ["time", "survival", "lower", "upper"]))
        return pd.concat(tables)


def hazard_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """The exponentials of a summary's means and ends."""
    with np.errstate(over="ignore"):
        ratios = np.exp(table[["mean", "lower", "upper"]])
    return ratios.set_axis(["ratio", "ratio_lower", "ratio_upper"], axis=1)
