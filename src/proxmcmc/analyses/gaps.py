"""A model for the columns that have gaps, and a first completion of them."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError, warn
from proxmcmc._core.memory import require_memory
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import engines
from proxmcmc.families.risk_sets import WEIGHT
from proxmcmc.model.gaps import Gaps, Imputer
from proxmcmc.posterior.responses import Responses
from proxmcmc.tables.encoding import Encoding
from proxmcmc.tables.scaling import fit_scaling
from proxmcmc.tables.weights import are_whole, repeats

_MOST_PARENTS, _ROWS_FOR_EACH = 20, 10
_GLANCE = 2000  # rows, from which the parents are chosen
_CLEARLY = 0.4  # the fall in skewness for which a root of a column is modelled
_POWERS = np.array([1.0, 2, 3, 5, 100])  # the last root is nearly a logarithm
_FURTHEST = 4.0  # from its mean, that a complete column is scaled to reach
_SETTLING = 30  # steps, for a completion that suits a draw


class _Node(NamedTuple):
    """`values` are its variables. The encoded columns are values.T @ `levels` for a label, and
    otherwise a·v + b, to some `power`."""

    name: str
    columns: np.ndarray
    lacking: np.ndarray
    values: np.ndarray
    levels: np.ndarray
    power: float = 1.0

    def encoded(self) -> np.ndarray:
        if len(self.values) > 1:
            return self.values.T @ self.levels
        numbers = self.levels[0] * self.values.T + self.levels[1]
        return numbers if self.power == 1 else np.maximum(numbers, 0) ** self.power


class Imputation:
    """`data` has the first completion, and each row as often as its weight says, since each copy
    has gaps of its own."""

    def __init__(self, encoding: Encoding, data: Responses) -> None:
        data, rng = _unweighted(data), np.random.default_rng(0)
        table, sources = data.rows.copy(), np.array(encoding.sources, object)
        lacking = np.isnan(table)
        self.rows = int(lacking.any(axis=1).sum())
        found = [
            _node(name, np.flatnonzero(sources == name), table, name in encoding.levels, rng)
            for name in dict.fromkeys(sources[lacking.any(axis=0)])
        ]
        self.cells = sum(len(node.lacking) for node in found)
        if mostly := [node.name for node in found if 2 * len(node.lacking) > len(table)]:
            warn(
                f"Most rows lack {listing(mostly)}, so what is found of such a column rests on "
                "the model of its gaps. Consider dropping it."
            )
        nodes = sorted(found, key=lambda node: len(node.lacking))
        complete = table[:, ~lacking.any(axis=0)]
        scaling = fit_scaling(complete, centre=True, scale=True)
        own = np.vstack([node.values for node in nodes])
        firsts = np.cumsum([0, *(len(node.values) for node in nodes)])
        features = data.family.features(
            data.observed - data.offset if data.family.noise else data.observed
        )
        others = scaling.apply(complete).T[scaling.varies]
        # Or a rare label would get a prior so wide that its few rows could keep any value.
        others /= np.maximum(abs(others).max(axis=1, keepdims=True) / _FURTHEST, 1)
        variables = np.vstack([own, others, features])
        for _ in range(3 if len(nodes) < 100 else 1):
            for node, first in zip(nodes, firsts, strict=False):
                _redraw(variables, slice(first, first + len(node.values)), node.lacking, rng)
        for node, first in zip(nodes, firsts, strict=False):
            drawn = node._replace(values=variables[first : first + len(node.values), node.lacking])
            table[np.ix_(node.lacking, node.columns)] = drawn.encoded()
        self.gaps = _statement(nodes, firsts, variables[: -len(features)])
        self.data, self._sources = replace(data, rows=table), encoding.sources
        self._places = {node.name: at for at, node in enumerate(nodes)}

    def in_words(self) -> str:
        return (
            f"{self.cells:,} values are missing, in {self.rows:,} rows of "
            f"{listing(self._places, 8)}. They are drawn along with the coefficients, given the "
            "other columns and the response. That is right if whether a value is missing depends "
            "only on what was observed."
        )

    def imputer(
        self, table: np.ndarray, sources: list[str], y: np.ndarray, offset: np.ndarray
    ) -> Imputer:
        """For a model's `table`, with a row for each column. Those after the `sources` are
        fixed."""
        nodes = np.pad(self._nodes(sources), (0, len(table) - len(sources)), constant_values=-1)
        return engines.imputer(self.gaps.placed(table, nodes), self.data.family, y, offset)

    def completed(self, imputer: Imputer, slopes: np.ndarray, own: Values) -> Responses:
        """With gaps from their posterior at one draw."""
        state, rng = imputer.start(), np.random.default_rng(0)
        for _ in range(_SETTLING):
            state = imputer.step(state, slopes, own, rng)
        placed, rows = (
            self.gaps.placed(self.data.rows.T, self._nodes(self._sources)),
            self.data.rows.copy(),
        )
        rows[:, placed.columns] = placed.entries(state["variables"]).T
        return replace(self.data, rows=rows)

    def _nodes(self, sources: list[str]) -> np.ndarray:
        return np.array([self._places.get(name, -1) for name in sources], int)


def without_trivial_gaps(encoding: Encoding, table: np.ndarray) -> np.ndarray:
    """A column that has only one value gets it in every row."""
    if not (lacking := np.isnan(table)).any():
        return table
    if (empty := lacking.all(axis=0)).any():
        names = np.array(encoding.sources)[empty]
        raise InputError(f"No row has a value in {listing(names)}. Drop those columns.")
    low = np.nanmin(table, axis=0)
    return np.where(lacking & (low == np.nanmax(table, axis=0)), low, table)


def _unweighted(data: Responses) -> Responses:
    if data.weights is None:
        return data
    if not are_whole(data.weights):
        raise InputError(
            "With gaps the weights must be whole numbers, since each copy of a row has gaps of its "
            "own. Round them, or remove the incomplete rows."
        )
    what = f"Imputing the {data.count:,.0f} rows that the weights stand for"
    require_memory(200.0 * data.count * data.rows.shape[1], what, "Remove the incomplete rows.")
    data = replace(data.at(repeats(data.weights, np.inf)), weights=None)
    if data.family.coupled:
        data.observed[:, WEIGHT] = 1
    return data


def _node(
    name: str, columns: np.ndarray, table: np.ndarray, labelled: bool, rng: np.random.Generator
) -> _Node:
    """With other rows' values in the gaps. A number that has two values counts as a label."""
    block = table[:, columns]
    lacking = np.flatnonzero(missing := np.isnan(block[:, 0]))
    seen = block[~missing]
    block[lacking] = rng.choice(seen, len(lacking))
    levels, codes = np.unique(block, axis=0, return_inverse=True)
    if labelled or len(levels) == 2:
        return _Node(name, columns, lacking, np.eye(len(levels))[:, codes.ravel()], levels)
    power = _most_symmetric(seen)
    numbers = block.T ** (1 / power)
    scaling = fit_scaling(numbers[0, ~missing], centre=True, scale=True)
    line = np.array([scaling.scale, scaling.centre])
    return _Node(name, columns, lacking, scaling.apply(numbers), line, power)


def _most_symmetric(seen: np.ndarray) -> float:
    """The power whose root leaves the least skew. Box and Cox's likelihood would heed the values
    near zero, and give a bounded column a long upper tail for its gaps to fill."""
    if seen.min() <= 0 or np.ptp(seen) < 1e-6 * seen.max():
        return 1.0
    roots = (seen / seen.max()) ** (1 / _POWERS)
    skews = np.mean(((roots - roots.mean(axis=0)) / roots.std(axis=0)) ** 3, axis=0)
    return float(_POWERS[np.argmin(abs(skews) + _CLEARLY * (_POWERS > 1))])


def _seen(variables: np.ndarray, lacking: np.ndarray) -> np.ndarray:
    """Enough of the other rows."""
    seen = np.delete(np.arange(variables.shape[1]), lacking)
    return seen[:: 1 + len(seen) // _GLANCE]


def _redraw(
    variables: np.ndarray, own: slice, lacking: np.ndarray, rng: np.random.Generator
) -> None:
    """By least squares on the best of all others, with noise. It is only a start."""
    seen, others = _seen(variables, lacking), np.r_[: own.start, own.stop : len(variables)]
    targets = variables[own][:, seen]
    chosen = others[_best(variables[np.ix_(others, seen)], targets)]
    known, asked = (np.c_[np.ones(len(x)), variables[np.ix_(chosen, x)].T] for x in (seen, lacking))
    slopes = np.linalg.lstsq(known, targets.T)[0]
    fits = (asked @ slopes).T
    if len(fits) == 1:
        spread = np.sqrt(
            np.sum((targets - (known @ slopes).T) ** 2) / max(len(seen) - len(slopes), 1)
        )
        drawn = fits + spread * rng.standard_normal(fits.shape)
        variables[own, lacking] = np.clip(drawn, targets.min() - 3, targets.max() + 3)
    else:
        races = np.maximum(fits, 1e-3) / rng.standard_exponential(fits.shape)
        variables[own, lacking] = np.eye(len(fits))[:, races.argmax(axis=0)]


def _best(candidates: np.ndarray, targets: np.ndarray) -> list[int]:
    """All, if there are rows to spare. Otherwise by forward selection, for as long as the gain is
    beyond what the best of so many would give by chance."""
    size, rows = candidates.shape
    if size <= min(rows / _ROWS_FOR_EACH, _MOST_PARENTS):
        return list(range(size))
    candidates, left = (x - x.mean(axis=1, keepdims=True) for x in (candidates, targets))
    lengths = np.vecdot(candidates, candidates)
    rest, basis, chosen = lengths.copy(), np.zeros((0, rows)), list[int]()
    while len(chosen) < min(rows / 4, _MOST_PARENTS):
        gains = np.sum((candidates @ left.T) ** 2 / (np.vecdot(left, left) + 1e-12), axis=1)
        gains *= rows / np.where(rest > 1e-6 * lengths, rest, np.inf)
        if not gains[best := int(gains.argmax())] > len(targets) + 2 * np.log(size):
            break
        unit = (candidates[best] - basis @ candidates[best] @ basis) / np.sqrt(rest[best])
        left, rest = left - np.outer(left @ unit, unit), rest - (candidates @ unit) ** 2
        basis, chosen = np.vstack([basis, unit]), [*chosen, best]
    return chosen


def _statement(nodes: list[_Node], firsts: np.ndarray, variables: np.ndarray) -> Gaps:
    """Each node's parents are among the complete columns, and the nodes before it."""
    each = []
    for own_node, (first, end) in zip(nodes, pairwise(firsts), strict=True):
        others = np.r_[:first, firsts[-1] : len(variables)]
        glance = variables[:, _seen(variables, own_node.lacking)]
        each.append(others[_best(glance[others], glance[first:end])])
    used = np.union1d(np.arange(firsts[-1]), np.concatenate(each))
    parents = np.full((len(nodes), 1 + max(map(len, each))), len(used))
    children: list[list[int]] = [[] for _ in nodes]
    for node, own in enumerate(each):
        parents[node, 1 : 1 + len(own)] = np.searchsorted(used, own)
        for parent in np.unique(np.searchsorted(firsts, own[own < firsts[-1]], "right") - 1):
            children[parent].append(node)
    bends = [x.levels[0] / x.levels[1] if x.power > 1 else 0.0 for x in nodes]
    return Gaps(
        np.vstack([variables[used], np.ones(variables.shape[1])]),
        firsts,
        np.repeat(bends, np.diff(firsts)),
        np.repeat([node.power for node in nodes], np.diff(firsts)),
        parents,
        np.array([1 + len(own) for own in each]),
        np.array([child for own in children for child in own], np.int64),
        np.cumsum([0, *map(len, children)]),
        np.concatenate([node.lacking for node in nodes]),
        np.cumsum([0, *(len(node.lacking) for node in nodes)]),
    )
