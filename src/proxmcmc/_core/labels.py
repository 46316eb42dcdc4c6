"""The labels of pandas objects that are used by position."""

from collections.abc import Sequence
from typing import Any

from proxmcmc._core.errors import InputError


def labels_of(value: Any, rows: bool = False) -> tuple[str, ...]:
    """Of a series, or of a data frame's columns or `rows`. Empty if it has only 0, 1, 2, …"""
    if not hasattr(value, "iloc"):
        return ()
    labels = list(value.index if rows else value.keys())
    return () if labels == list(range(len(labels))) else tuple(map(str, labels))


def require_order(name: str, labels: Sequence[str], owner: str, wanted: Sequence[str]) -> None:
    """Labels that have nothing in common with those `wanted` say nothing about the order."""
    if len(labels) != len(wanted) or set(labels).isdisjoint(wanted):
        return
    for at, (label, other) in enumerate(zip(labels, wanted, strict=True)):
        if label != other:
            raise InputError(
                f"{name} is used by position, but has the label {label!r} at position {at}, and "
                f"{owner} has {other!r} there. Put it in that order with .reindex(), or drop its "
                "labels with .to_numpy()."
            )
