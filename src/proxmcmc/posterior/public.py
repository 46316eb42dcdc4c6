"""A result, as users see it."""

import html
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError, warn
from proxmcmc.posterior import diagnostics, networks
from proxmcmc.posterior.export import as_datatree
from proxmcmc.posterior.kinds.matrices import Graph
from proxmcmc.posterior.plots.figure import plot
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.saving import save

if TYPE_CHECKING:
    from networkx import Graph as NetworkXGraph
    from xarray import DataTree

_MOST_EXPORTED = 2**28  # numbers in an array that `to_datatree` has to work out


class Posterior(Mapping[str, np.ndarray]):
    """Draws by name: ``post["beta"]`` is a NumPy array of shape (chain, draw, ...).

    Made by `proxmcmc.sample` and by the estimators, not directly.
    """

    __eq__ = object.__eq__  # a Mapping would compare arrays with ==
    __hash__ = object.__hash__

    def __init__(self, result: Result) -> None:
        self._result = result

    def __getitem__(self, name: str) -> np.ndarray:
        return self._result.draws[name]

    def __contains__(self, name: object) -> bool:
        return name in self._result.draws

    def __iter__(self) -> Iterator[str]:
        return iter(self._result.draws)

    def __len__(self) -> int:
        return len(self._result.draws)

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name}{list(self._result.draws.shape(name)) or ''}" for name in self)
        loo = [] if self._result.loo is None else [self._result.loo.in_words()]
        lines = [*self._result.describe(), *loo, *self.problems, *self.checks]
        return "\n".join([f"Posterior of {shapes}", *lines])

    def _repr_html_(self) -> str:
        """For a notebook: the summary, cut short if it is long, and any reasons for doubt."""
        remarks = (f"<p>{html.escape(line)}</p>" for line in repr(self).splitlines())
        if sum(math.prod(self._result.draws.shape(name)) for name in self) > 5000:
            return "".join(remarks)
        table = self.summary()
        return "".join(remarks) + str(table.to_html(max_rows=30, float_format="{:.4g}".format))

    @property
    def seed(self) -> int:
        """The seed that repeats this run, whether it was given or not."""
        return self._result.run.seed

    @property
    def partial(self) -> bool:
        """Whether the run was interrupted, so that these are only the draws made until then."""
        return self._result.run.partial

    @property
    def sample_stats(self) -> dict[str, np.ndarray]:
        """The sampler's statistics under ArviZ's names, each of shape (chain, draw)."""
        return dict(self._result.run.stats)

    @property
    def smoothing(self) -> pd.DataFrame:
        """One row for each term that an envelope stood in for; empty if all are exact.

        The columns are λ, the share of draws outside the term's set, and the mean and largest
        distance of the draws from it. For a `Penalty`, the distance is from the proximal point.
        """
        return self._result.smoothing()

    @property
    def problems(self) -> list[str]:
        """Reasons to doubt the draws, each with a remedy. Empty if the diagnostics are clean."""
        return self._result.problems()

    @property
    def checks(self) -> list[str]:
        """Ways in which the model does not suit the data, each with a remedy. An estimator's `fit`
        raises each as a `ModelWarning`."""
        return list(self._result.checks)

    @property
    def loo(self) -> pd.Series | None:
        """How well a regression or a trend predicts a row that it has not seen, by Pareto-smoothed
        leave-one-out (PSIS-LOO). None for other models.

        The entries are elpd, the sum of the rows' log predictive densities, and elpd_se; r2 and
        rmse, or for classes accuracy and log_loss, or for survival concordance; rows, how many were
        judged, which of many is a sample of 2,000; and unreliable, how many of those are too
        influential for the method.
        """
        return None if (loo := self._result.loo) is None else loo.as_series()

    def selected(self, fdr: float = 0.05, *, level: float = 0.95) -> pd.DataFrame:
        """The discoveries of a fit with ``select=True``, the strongest first.

        They are the longest list in which the expected share of zeros is at most `fdr`, less any
        that is more probably zero than not. A group, or a text column, counts once. A graph's
        are pairs of columns, with their partial correlations.

        Returns
        -------
        pandas.DataFrame
            prob_nonzero; and given that it is not zero, each one's mean, sd, lower and upper.
        """
        return self._result.discoveries().selected(fdr, level)

    def credible_sets(self, level: float = 0.95) -> list[list[Any]]:
        """For a fit with ``select=True``, lists of column names. With probability `level` or more,
        at least one of each list matters. A sure effect is a list of its own; in a longer one the
        data cannot say which it is. For a trend they are stretches of x that hold a change,
        and for a graph lists of pairs."""
        return self._result.discoveries().named_sets(level)

    def node_strength(self, level: float = 0.95) -> pd.DataFrame:
        """For a graph, each node's sum of absolute partial correlations: mean, sd, lower, upper."""
        return networks.strengths(self._result.draws, self._nodes(), level)

    def to_networkx(self, fdr: float = 0.05, *, level: float = 0.95) -> "NetworkXGraph":
        """A graph's nodes and edges, for NetworkX.

        The edges are those of `selected`; or, without ``select=True``, the pairs whose interval
        excludes zero. Each has partial_correlation, sd, lower, upper, and prob_nonzero or
        prob_positive. Its weight is the absolute partial correlation. Each node has its strength,
        and the cluster by which the picture colours it.
        """
        return networks.as_networkx(self._result.draws, self._nodes(), fdr, level)

    def _nodes(self) -> list[str]:
        if not isinstance(self._result.kind, Graph):
            raise InputError("Only a fit of GraphicalLasso has nodes and edges.")
        return self._result.kind.names

    def interval(self, name: str, level: float = 0.95) -> np.ndarray:
        """Equal-tailed credible intervals: the parameter's shape, then (lower, upper)."""
        return self._result.draws.interval(name, level)

    def summary(
        self, names: str | Sequence[str] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """One row for each entry of the named parameters, or of all.

        The columns are mean, sd, lower, upper, prob_positive, ess_bulk, ess_tail and r_hat.
        The last three are NaN for an entry that is fixed, or mostly zero. With ``select=True``
        there is also prob_nonzero. With no `names`, an estimator's posterior gives its summary.
        """
        if names is None:
            return self._result.summary(level)
        if not isinstance(names, Iterable):
            raise InputError(
                f"names must be parameters' names, not {names!r}. Did you mean level=?"
            )
        return self._result.summary(level, [names] if isinstance(names, str) else list(names))

    def slowest_ess(self, name: str) -> float:
        """The paper's measure of mixing: the ESS along a parameter's first principal component."""
        return diagnostics.slowest_ess(self._result.draws.flat(name))

    def to_datatree(self) -> "DataTree":
        """The draws and the sampler's statistics, as ArviZ takes them.

        For a regression estimator with up to 20,000 rows it also holds the observed responses,
        their pointwise log-likelihood and posterior predictive draws, so that `loo` works. For
        a `Model` whose log-likelihood returns a vector, it holds those terms. A warning says if
        they are too many.
        """
        if omitted := self._result.why_no_pointwise(_MOST_EXPORTED):
            warn(omitted)
        return as_datatree(self._result, _MOST_EXPORTED)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a netCDF file that `proxmcmc.load` and ArviZ open. If writing fails, an earlier
        file stays whole. For a regression of up to 20,000 rows the file holds those rows too."""
        save(self._result, path, checks.flag("overwrite", overwrite))

    def plot(self, kind: str = "auto", *, level: float = 0.95, ax: Any = None) -> Any:
        """Draw on matplotlib axes, and return them.

        Parameters
        ----------
        kind : {"auto", "trace"}
            "auto" suits the model: intervals, discoveries, a graph of partial correlations, a trend
            with its band, or two heat maps. "trace" shows up to four quantities that mixed worst.
        level : float
        ax : axes or a sequence of them, optional
            As many as the picture has panels. By default pyplot makes a new figure.
        """
        return plot(self._result, kind, level, ax)


def result_of(posterior: Posterior) -> Result:
    return posterior._result
