"""The levels of a text column, each in its own right and not against a baseline."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from proxmcmc.posterior.discoveries import Discoveries
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.sparse_draws import SparseDraws, by_class
from proxmcmc.tables.encoding import Encoding

_FEW = 10  # rows of a level


class ByLevel(NamedTuple):
    """What a picture shows: the coefficients times `weights`, or themselves if those are None.
    `like` has for each the coefficient that it stands for, or one of its column's.
    `against` has, for each level, what it is compared with."""

    names: list[str]
    spreads: list[float] | None
    weights: Any = None
    like: Any = None
    note: str = ""
    against: tuple[str, ...] = ()

    def for_each(self, classes: list[Any]) -> "ByLevel":
        names, count = by_class(classes, self.names), len(classes)
        more = self._replace(
            names=names, spreads=self.spreads and self.spreads * count, against=self.against * count
        )
        if self.weights is None:
            return more
        like = np.add.outer(self.weights.shape[0] * np.arange(count), self.like).ravel()
        return more._replace(weights=scipy.sparse.block_diag([self.weights] * count), like=like)

    def draws(self, draws: Draws) -> Draws:
        if self.weights is None:
            return draws
        coef = draws.flat("coef")
        shown = coef.reshape(-1, coef.shape[2]) @ self.weights
        return Draws({"coef": shown.reshape(*coef.shape[:2], -1)}, {})

    def discoveries(self, found: Discoveries) -> Discoveries:
        if self.weights is None:
            return found
        table, probability = found.draws.table @ self.weights, found.draws.probability[self.like]
        draws = SparseDraws({"alpha": found.draws["alpha"]}, {}, table, probability)
        sources = [found.sources[at] for at in self.like]
        return Discoveries(draws, pd.Index(self.names), sources, found.blocks[self.like])


def by_level(encoding: Encoding, spreads: list[float] | None, blocks: list[int] | None) -> ByLevel:
    """Against a baseline of one odd row, every other level would look like a finding. So each level
    is set against the average row; or, of two, a rare one against the other."""
    if not encoding.counts:
        return ByLevel(encoding.names, spreads)
    names, scales, like, parts, note = [], [], list[int](), [], ""
    against = list[str]()
    firsts = np.flatnonzero(~pd.Index(encoding.sources).duplicated()).tolist()
    for first, end in zip(firsts, [*firsts[1:], len(encoding.names)], strict=True):
        column = encoding.sources[first]
        counts = np.array(encoding.counts.get(column, []))
        if len(counts) < 2 or (blocks and len(set(blocks[first:end])) > 1):
            names += encoding.names[first:end]
            scales += (spreads or [])[first:end]
            like += range(first, end)
            against += [f"{column}[{encoding.levels[column][0]}]" if len(counts) else ""] * (
                end - first
            )
            parts.append(np.eye(end - first))
            continue
        shares = counts / counts.sum()
        if len(counts) == 2:
            shown = [int(counts[0] >= min(_FEW, counts[1]))]
            parts.append(np.array([[2.0 * shown[0] - 1]]))
            against.append(f"{column}[{encoding.levels[column][1 - shown[0]]}]")
        else:
            shown = list(range(len(counts)))
            parts.append(np.eye(len(counts))[1:] - shares[1:, None])
            against += ["the average row"] * len(counts)
            note = " A level of a column that has several is set against the average of all rows."
        names += [_name(column, encoding.levels[column][at], counts[at]) for at in shown]
        scales += np.sqrt(shares * (1 - shares))[shown].tolist()
        like += [first] * len(shown)
    weights = scipy.sparse.csr_array(scipy.sparse.block_diag(parts))
    return ByLevel(names, spreads and scales, weights, np.array(like), note, tuple(against))


def _name(column: str, level: Any, count: int) -> str:
    return f"{column}[{level}]" + (f", {count} row{'s' * int(count > 1)}" if count < _FEW else "")


def unseen_levels(
    encoding: Encoding, table: np.ndarray, draws: Draws
) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    """For each column: which rows have a level that the fit lacked, and for each draw how far that
    level is from the mean of the others. It is as far as one of them in turn, stretched to allow
    for their being few."""
    found = []
    for column in encoding.absent:
        at, count = encoding.indicators(column), len(encoding.levels[column])
        if (rows := table[:, at.start] % 1 > 0).any():
            units = np.zeros((count, table.shape[1]))
            units[:, at] = np.eye(count)[:, 1:] - 1 / count
            deviations = draws.multiplier()(units) * np.sqrt((count + 1) / (count - 1))
            turns = np.arange(deviations.shape[1])
            found.append((rows, deviations[turns % count, turns]))
    return tuple(found)
