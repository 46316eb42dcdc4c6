"""What a fit returns. Estimators, saved files and the command line all work from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc._core.errors import ConvergenceWarning, InputError, ModelWarning, warn
from proxmcmc._core.once import cached_property
from proxmcmc._core.tracing import Values
from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.kinds.regression import Regression
from proxmcmc.posterior.loo import LeaveOneOut, leave_one_out
from proxmcmc.posterior.responses import Responses
from proxmcmc.posterior.run import Run


@dataclass(frozen=True)
class Remarks:
    """What the command line adds to a fit.

    Attributes
    ----------
    notes, warnings : list of str
        What was read, and what was warned of apart from the diagnostics.
    level : float
        Of the intervals that it showed.
    missing : list of str
        The spellings of a missing value that it was given.
    fdr : float
        The false discovery rate of the discoveries that it showed.
    reading : dict
        The fields "rows", "lost", "gravest", "logged" and "na_labelled" of the file's `Account`.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    level: float = 0.95
    missing: list[str] = field(default_factory=list)
    fdr: float = 0.05
    reading: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Result:
    """`observed` holds the rows that were fitted, if they are kept. `checks` say how the model
    fails to suit them. If they are not kept, `held_loo` was worked out before they went."""

    draws: Draws
    run: Run
    kind: Kind
    observed: Responses | None = None
    remarks: Remarks = field(default_factory=Remarks)
    checks: tuple[str, ...] = ()
    held_loo: LeaveOneOut | None = None

    @cached_property
    def loo(self) -> LeaveOneOut | None:
        return self.held_loo if self.observed is None else leave_one_out(self.observed, self.draws)

    def at(self, *rows: Any, **options: Any) -> "Prediction":
        """The responses at new rows, which are given as the kind takes them."""
        return Prediction(self.kind.at(self.draws, *rows, **options), self.draws)

    def summary(self, level: float, names: Sequence[str] | None = None) -> pd.DataFrame:
        """With no `names`, all parameters, as the kind arranges them."""
        tables = [self.draws.summarise(x, level) for x in (self.draws if names is None else names)]
        table = pd.concat(tables).rename_axis("parameter")
        return self.kind.arrange(table) if names is None else table

    def discoveries(self) -> Discoveries:
        if (found := self.kind.discoveries(self.draws)) is None:
            raise InputError(
                "No coefficient of this fit is ever exactly zero. Fit with select=True."
            )
        return found

    def smoothing(self) -> pd.DataFrame:
        rows = {
            term: (self.run.smoothing[term], np.mean(far > 0), far.mean(), far.max())
            for term, far in self.run.distances.items()
        }
        columns = ["smoothing", "share_outside", "mean_distance", "max_distance"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("term")

    def problems(self) -> list[str]:
        found = [*self.draws.problems(self.run.stats), *self.run.doubts()]
        interrupted = (
            "The run was interrupted, so the draws are partial, and chains that lagged may be "
            "missing. Run it again to finish."
        )
        return [interrupted, *found] if self.run.partial else found

    def why_no_pointwise(self, most: int) -> str:
        """Why ArviZ gets no log-likelihood of each row, if that may have `most` numbers; or ''."""
        run, lack = self.run, "There is no log_likelihood group for loo"
        if run.terms and run.pointwise is None:
            return (
                f"{lack}: {run.terms:,} terms for each of {run.stats['lp'].size:,} draws are too "
                "many to keep. Take fewer draws, or sum the terms in batches."
            )
        if self.observed is None:
            kept = f"{lack}, since so many rows are not kept. The attribute loo has an estimate."
            return kept if isinstance(self.kind, Regression) else ""
        if (rows := len(self.observed.offset)) * run.stats["lp"].size > most:
            return (
                f"{lack}: {rows:,} rows for each of {run.stats['lp'].size:,} draws are too many. "
                "The attribute loo has an estimate."
            )
        return ""

    def warn_if_doubtful(self) -> None:
        if problems := self.problems():
            warn("\n".join(problems), ConvergenceWarning)
        for check in self.checks:
            warn(check, ModelWarning)

    def describe(self) -> list[str]:
        """Sentences on what was sampled and how."""
        run = self.run
        chains, draws = run.stats["lp"].shape
        lines = [f"{run.sampler}, {chains} × {draws} draws, seed {run.seed}."]
        lines += [restart.in_words() for restart in run.restarts]
        if run.terms and run.pointwise is None:
            lines.append(self.why_no_pointwise(0))
        if run.biased:
            lines.append(f"The draws are biased: {run.sampler} has no Metropolis correction.")
        lines += [
            f"{row.Index} is smoothed with λ = {row.smoothing:.3g}: {row.share_outside:.0%} of "
            f"draws lie away from their proximal point, by at most {row.max_distance:.3g}."
            for row in self.smoothing().itertuples()
        ]
        return lines if run.smoothing else [*lines, "No term is smoothed."]


@dataclass(frozen=True, eq=False)
class Prediction:
    responses: Responses
    draws: Draws

    def mean(self) -> np.ndarray:
        """Of the response; for classes, their probabilities, or of two that of the second."""
        return self.responses.mean(self.draws)

    def interval(self, level: float) -> np.ndarray:
        """For a new observation; for classes and hazards, for what `mean` gives."""
        return self.responses.interval(self.draws, level)


# An engine's draws, in the model's units, as the result that is diagnosed and returned.
Finish = Callable[[Values, Run], Result]
