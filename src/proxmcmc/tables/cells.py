"""What a cell can hold, and how its text is tidied."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

# Text, which is empty for an empty cell; or a value from a format that has types.
Cell = str | float | datetime.datetime

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*[A-Za-z]|[\0-\x08\x0e-\x1b\x7f-\x9f\u200b\u202a-\u202e\ufeff]"
)


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]


def tidy(text: str) -> str:
    """One spelling for accents and for spaces, and nothing that a terminal would act on."""
    if text.isalnum() and text.isascii():
        return text
    if not text.isprintable():
        text = _INVISIBLE.sub("", text)
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text)).split())


def as_cell(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, int) and abs(value) > 2**53:
        return str(value)  # probably an id, which a float would round
    return (
        float(value)
        if hasattr(value, "__float__") and not isinstance(value, str)
        else tidy(str(value))
    )


def as_text(cell: Cell) -> str:
    """A name or a label, as it would be in a text file."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return cell if isinstance(cell, str) else cell.isoformat(" ").removesuffix(" 00:00:00")
