"""What a column means. Files and data frames are judged by the same rules."""

from typing import Any

import numpy as np


def is_binary(response: Any) -> bool:
    """Whether a response is taken for classes, unless its family is given."""
    values = np.asarray(response)
    text = values.dtype.kind in "OUS" and values.size and isinstance(values.flat[0], str)
    return bool(text) or len(set(values.ravel().tolist())) == 2


def looks_like_ids(levels: int, rows: int) -> bool:
    """Whether a text column has too many values to be a factor, unless it is declared one."""
    return levels > max(rows / 2, 2)


def as_label(label: Any) -> Any:
    """A class or a level, as it is saved and compared."""
    plain = label.item() if isinstance(label, np.generic) else label
    return plain if isinstance(plain, str | int | float) else str(plain)


def name_of(column: Any, default: str) -> str:
    """The name of a series, or of a data frame's only column."""
    name = getattr(column, "name", None) if not hasattr(column, "columns") else column.columns[0]
    return default if name in (None, "") else str(name)
