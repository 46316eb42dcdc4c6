"""Numbers as people write them: with a decimal point or comma, and separated thousands."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from proxmcmc.tables.cells import Cell

# In a column of labels only the first of these are missing: "none" and "-" can be answers.
MISSING_LABELS = {"", "na", "n/a", "#n/a", "#na", "<na>", "nan", "null", "n.a.", "\\n", "?"}
MISSING_LABELS |= {".", "#null!", "nat"}
MISSING_NUMBERS = MISSING_LABELS | {"none", "missing", "..", "-", "--", "–", "—", "n.a"}


def _syntax(decimal: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} '’]\d{{2,3}})*[{separator} '’]\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_SYNTAX = {".": _syntax(".", ","), ",": _syntax(",", ".")}
_SEPARATORS = {
    ".": str.maketrans("", "", ", '’"),
    ",": str.maketrans(",", ".", ". '’"),
}
_PLAIN = re.compile(r"[0-9eE.+\n-]*")


def parse(cell: Cell, decimal: str) -> float | None:
    """The cell's value under the given decimal mark, or None if it is then no number."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) else None
    if not cell.isascii():
        cell = re.sub(r"[\uff00-\uffef]", lambda x: unicodedata.normalize("NFKC", x[0]), cell)
        cell = cell.replace("−", "-")
    if _SYNTAX[decimal].fullmatch(cell):
        return float(cell.translate(_SEPARATORS[decimal]))
    return {"true": 1.0, "false": 0.0}.get(cell.lower())


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def plain_numbers(cells: Sequence[Cell]) -> np.ndarray | None:
    """The quick way, for a column of nothing but numbers as programs write them."""
    try:
        return np.array(cells, float) if _PLAIN.fullmatch("\n".join(cells)) else None  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None


def evident_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that is a number under only one of them."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell or not cell.isascii()):
            point, comma = parse(cell, "."), parse(cell, ",")
            if (point is None) != (comma is None):
                return "," if point is None else "."
    return None
