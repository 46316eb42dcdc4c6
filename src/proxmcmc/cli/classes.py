"""A response that is a class."""

from typing import Any

import proxmcmc as px
from proxmcmc._core.checks import listing, unknown_name
from proxmcmc.tables.cells import as_cell, as_text
from proxmcmc.tables.source import Source


def chosen_classes(y: Any, given: tuple[str, ...]) -> list[Any]:
    """The values that an option names, in its order. A label may hold a comma."""
    if not given:
        return []
    known = {as_text(as_cell(value)): value for value in y.unique()}
    wanted = [x.strip() for text in given for x in ([text] if text in known else text.split(","))]
    if unknown := [name for name in wanted if name not in known]:
        raise px.InputError(unknown_name("label", unknown[0], known))
    return [known[name] for name in dict.fromkeys(wanted)]


def family_and_order(
    y: Any, chosen: list[Any], source: Source, family: str, ordered: bool, **others: Any
) -> tuple[str, list[Any] | None]:
    """Two classes with no order are a logistic regression, whatever was asked for."""
    if ordered and family not in ("auto", "ordinal"):
        raise px.InputError(f"--ordered is --family ordinal, so it cannot go with {family}.")
    counts, text = y.value_counts(), y.dtype == object
    if family == "auto":
        family = "ordinal" if ordered else "multinomial" if text or chosen else family
    if family not in ("multinomial", "ordinal"):
        return family, chosen or None
    order = chosen or y.attrs.get("declared") or None
    if family == "ordinal" and text and order is None:
        raise px.InputError(
            f"{y.name!r} holds {listing(counts.index)}, in no declared order. List them with "
            "--classes, from the lowest to the highest."
        )
    if family == "multinomial" and len(counts) <= 2:
        return "binomial", chosen or None
    rows = ", ".join(f"{as_text(as_cell(label))!r} ({n:,})" for label, n in counts[:20].items())
    source.say(
        f"{y.name!r} has {len(counts):,} classes, with the rows {rows}. --classes keeps only some."
    )
    return family, order if family == "ordinal" else chosen or None
