"""Draws that are mostly zero."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import scipy

from proxmcmc._core import checks
from proxmcmc._core.memory import require_memory
from proxmcmc._core.once import cached_property
from proxmcmc.posterior import diagnostics, settling
from proxmcmc.posterior.draws import ALL, Draws, Labels
from proxmcmc.posterior.estimates import estimate, intervals

_BLOCK = 2**21  # numbers that are made dense at once


def by_class(classes: Iterable[Any], names: Sequence[str]) -> list[str]:
    """The names of coefficients of which each class has its own."""
    return [f"{label}: {name}" for label in classes for name in names]


class SparseDraws(Draws):
    """The parameter `sparse` is kept as a sparse `table` with a row for each draw, chain by chain.

    R-hat and the ESS suit an entry that is mostly not zero, and only those get them. Of the others
    it is the `probability` of not being zero that has to be precise.
    """

    sparse: ClassVar[str] = "coef"
    formed: ClassVar[tuple[str, ...]] = ("coef",)

    def __init__(
        self,
        arrays: dict[str, np.ndarray],
        labels: Mapping[str, Labels],
        table: Any,
        probability: np.ndarray,
    ) -> None:
        super().__init__(arrays, labels)
        self.table, self.probability = scipy.sparse.csc_array(table), probability
        self.size: tuple[int, ...] = arrays["alpha"].shape

    @classmethod
    def restored(
        cls, arrays: dict[str, np.ndarray], labels: Mapping[str, Labels], stored: Mapping[str, Any]
    ) -> Self:
        """From what `factors` gave."""
        parts = stored["nonzero_values"], stored["nonzero_draws"], stored["nonzero_starts"]
        table = scipy.sparse.csc_array(parts, (arrays["alpha"].size, len(stored["prob_nonzero"])))
        table.check_format()
        return cls(arrays, labels, table, stored["prob_nonzero"])

    def factors(self) -> dict[str, np.ndarray]:
        return {
            "nonzero_values": self.table.data,
            "nonzero_draws": self.table.indices,
            "nonzero_starts": self.table.indptr,
            "prob_nonzero": self.probability,
        }

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.formed:
            return super().__getitem__(name)
        require_memory(
            16.0 * math.prod(self.table.shape),
            f"All draws of {name!r}",
            "Use summary(), selected() or interval(), which do not form them.",
        )
        return self.entries(name, np.arange(self.table.shape[1])).reshape(
            *self.size, *self.shape(name)
        )

    def __iter__(self) -> Iterator[str]:
        return iter((*self.formed, *self._arrays))

    def entries(self, name: str, which: np.ndarray) -> np.ndarray:
        """Of a parameter that is formed, with the shape (chain, draw, entry)."""
        return self.table[:, which].toarray().reshape(*self.size, len(which))

    def nonzero(self, entry: int) -> np.ndarray:
        return self.table.data[self.table.indptr[entry] : self.table.indptr[entry + 1]]

    @cached_property
    def shares(self) -> np.ndarray:
        """Of the draws in which each entry is not zero."""
        return np.diff(self.table.indptr) / self.table.shape[0]

    def shape(self, name: str) -> tuple[int, ...]:
        if name not in self.formed:
            return super().shape(name)
        return (*self.classes, self.table.shape[1] // math.prod(self.classes))

    def entry_names(self) -> Sequence[str]:
        *classes, names = self.labels[self.sparse]
        return by_class(classes[0], names) if classes else names

    def mean(self, name: str) -> np.ndarray:
        if name != self.sparse:
            return super().mean(name)
        return self._average(self.table.data).reshape(self.shape(name))

    def interval(self, name: str, level: float) -> np.ndarray:
        if name != self.sparse:
            return super().interval(name, level)
        tail, ends = (1 - checks.probability("level", level)) / 2, np.zeros((len(self.shares), 2))
        which = np.flatnonzero(self.shares > max(tail - 1 / self.table.shape[0], 0))
        for block in filter(len, self._blocks(which)):
            ends[block] = intervals(self.entries(name, block), level)
        return ends.reshape(*self.shape(name), 2)

    def summarise(self, name: str, level: float) -> pd.DataFrame:
        if name == self.sparse:
            table = self._estimates(level)
        else:
            table = self._dense_estimates(name, level).assign(prob_nonzero=np.nan)
        checked = self.diagnostics[name].set_axis(self._checked(name))
        return table.join(checked).set_axis(self.rows(name))

    @cached_property
    def diagnostics(self) -> dict[str, pd.DataFrame]:
        tables = {}
        for name in self:
            which, rows = self._checked(name), self.rows(name)
            if name in self.formed:
                found = [diagnostics.diagnose(self.entries(name, x)) for x in self._blocks(which)]
                columns = {key: np.concatenate([x[key] for x in found]) for key in found[0]}
            else:
                columns = diagnostics.diagnose(1.0 * self.flat(name))
            tables[name] = pd.DataFrame(columns, index=[rows[at] for at in which])
        return tables

    def diagnosed(self, name: str, row: int) -> np.ndarray:
        if name not in self.formed:
            return super().diagnosed(name, row)
        return self.entries(name, self._checked(name)[[row]])[..., 0]

    def problems(self, stats: Mapping[str, np.ndarray]) -> list[str]:
        return [*self.unsettled(), *super().problems(stats)]

    def unsettled(self) -> list[str]:
        return settling.problems(self._settling, self.entry_names(), self.size[1])

    def cured_by(self, factor: float) -> bool:
        return self.settled_by(factor, super().cured_by(factor))

    def settled_by(self, factor: float, curable: bool) -> bool:
        """`cured_by`, given whether R-hat and the ESS are `curable`."""
        if (shortfall := self._settling.shortfall) > 2 * factor:
            return False
        return curable or bool(shortfall > 1 and factor > 1)

    def multiplier(self, which: Any = ALL) -> Callable[[Any], np.ndarray]:
        table = self.table if which is ALL else self.table.tocsr()[which]
        classes = self.classes
        if classes:
            table = table.reshape((-1, self.shape(self.sparse)[1])).tocsc()

        def multiply(rows: Any) -> np.ndarray:
            products = table @ rows.T
            products = products.toarray() if scipy.sparse.issparse(products) else products
            return products.T.reshape(rows.shape[0], -1, *classes)

        return multiply

    def exported(self, most: int) -> dict[str, np.ndarray]:
        return dict(self) if math.prod(self.table.shape) <= most else super().exported(most)

    def mostly_zero(self) -> list[str]:
        return [self.sparse]

    @cached_property
    def _settling(self) -> settling.Settling:
        which = settling.worth_checking(self.shares)
        present = (self.entries(self.sparse, block) != 0 for block in self._blocks(which))
        return settling.measure(which, present)

    def _checked(self, name: str) -> np.ndarray:
        """The entries that have R-hat and the ESS."""
        if name == self.sparse:
            return np.flatnonzero(self.shares >= 0.5)
        return np.arange(math.prod(self.shape(name)))

    def _estimates(self, level: float) -> pd.DataFrame:
        values, count, mean = self.table.data, self.table.shape[0], self.mean(self.sparse).ravel()
        deviations = values - np.repeat(mean, np.diff(self.table.indptr))
        variance = self._average(deviations**2) + (1 - self.shares) * mean**2
        lower, upper = self.interval(self.sparse, level).reshape(-1, 2).T
        columns = {
            "mean": mean,
            "sd": np.sqrt(variance * count / max(count - 1, 1)),
            "lower": lower,
            "upper": upper,
            "prob_positive": self.probability
            * self._average(values > 0)
            / np.fmax(self.shares, 1e-300),
            "prob_nonzero": self.probability,
        }
        return pd.DataFrame(columns)

    def _dense_estimates(self, name: str, level: float) -> pd.DataFrame:
        return estimate(self.flat(name), level)

    def _average(self, values: np.ndarray) -> np.ndarray:
        """Over all draws, of one number for each that is stored."""
        owners = np.repeat(np.arange(len(self.shares)), np.diff(self.table.indptr))
        return np.bincount(owners, values, len(self.shares)) / self.table.shape[0]

    def _blocks(self, which: np.ndarray) -> list[np.ndarray]:
        """At least one, which may be empty."""
        step = max(_BLOCK // self.table.shape[0], 1)
        return [which[at : at + step] for at in range(0, max(len(which), 1), step)]
