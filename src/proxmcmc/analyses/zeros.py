"""What replaces the zeros of a composition."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.posterior.kinds.regression import Composition
from proxmcmc.tables import lazy
from proxmcmc.tables.compositions import Smallest


def with_replacement(kind: Composition, table: Any) -> tuple[Composition, tuple[str, ...]]:
    """The kind, told how to replace them; and a check of its pseudocount."""
    parts = ~np.array(kind.unpenalised)
    names = np.array(kind.sources)[parts].tolist()

    def survey(block: np.ndarray) -> Smallest:
        return Smallest.of(block[:, parts], names)

    is_lazy = lazy.is_lazy(table)
    smallest = (
        lazy.reduced(table, kind.names, survey, Smallest.merged) if is_lazy else survey(table)
    )
    if kind.pseudocount is None:
        zero = "half of its row's smallest positive part, or half its own part's smallest share"
        zero += " if that is less"
        floors = np.minimum(smallest.shares, 1) / 2
        kind = replace(kind, floors=floors.tolist(), floored=smallest.zeros.tolist())
        doubts: tuple[str, ...] = ()
    else:
        zero, doubts = f"{kind.pseudocount:g}", _too_large(kind.pseudocount, smallest, names)
    words = [f"The predictors are the logarithms of the parts. A zero counts as {zero}."]
    return replace(kind, words=words), doubts


def _too_large(pseudocount: float, smallest: Smallest, names: Sequence[str]) -> tuple[str, ...]:
    outranked = smallest.zeros & (smallest.values < pseudocount)
    if not outranked.any():
        return ()
    return (
        f"The pseudocount, {pseudocount:g}, is larger than observed values of "
        f"{listing(np.array(names)[outranked], 5)}, which go down to "
        f"{smallest.values[outranked].min():.3g}. Their zeros then count as more than those, which "
        "can reverse an effect's sign. Leave pseudocount out, or give it in the units of the data.",
    )
