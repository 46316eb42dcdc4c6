"""What a result says about itself, so that it can be shown and applied without its estimator."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.plots.intervals import Intervals
from proxmcmc.posterior.plots.style import Picture
from proxmcmc.posterior.responses import Responses


@dataclass(frozen=True, kw_only=True)
class Kind:
    """The result of a `Model`, and the base of the others. The name and the fields are the saved
    form, so a field holds plain JSON, keeps its name, and if it is added later has a default.

    Attributes
    ----------
    words : list of str
        The model and its priors, in sentences.
    """

    name: ClassVar[str] = "model"

    title: str = "Posterior"
    words: list[str] = field(default_factory=list)

    @classmethod
    def restored(cls, **fields: Any) -> "Kind":
        return cls(**fields)

    def arrange(self, summary: pd.DataFrame) -> pd.DataFrame:
        """The summary of all draws, as it is shown."""
        return summary

    def picture(self, draws: Draws, observed: Responses | None, fdr: float) -> Picture:
        return Intervals(draws)

    def discoveries(self, draws: Draws) -> Discoveries | None:
        """None unless the fit has exact zeros."""
        return None

    def tables(self, draws: Draws, fdr: float, level: float) -> dict[str, pd.DataFrame]:
        """What is worth a file of its own, beside the summary."""
        return {}

    def at(self, draws: Draws, *rows: Any, **options: Any) -> Responses:
        """The responses at new rows, for a kind that can predict."""
        raise NotImplementedError
