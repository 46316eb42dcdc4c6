"""What the pictures share."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, Protocol

Layout = tuple[tuple[int, int], tuple[float, float]]  # rows and columns of axes; inches

BLUE, RED, GREY = "#2166ac", "#b2182b", "#8a8f98"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name like $x$ stays text


class Picture(Protocol):
    def layout(self) -> Layout: ...

    def draw(self, panels: Any, level: float) -> str:
        """Fill the axes, and return a caption."""


def shortened(names: Sequence[str], most: int = 40) -> list[str]:
    """Names that fit beside an axis. Those that would then coincide get a number."""
    short = [_shorten(name, most) for name in names]
    repeats, seen = Counter(short), Counter[str]()
    for index, name in enumerate(short):
        if repeats[name] > 1:
            seen[name] += 1
            short[index] = f"{name} ({seen[name]})"
    return short


def _shorten(name: str, most: int) -> str:
    if len(name) > most and ";" in name:  # a lineage: keep its lowest ranks, down from a named one
        ranks = [rank.strip() for rank in name.split(";")]
        named = [at for at, x in enumerate(ranks) if not re.fullmatch(r"\w?__|Other|", x)]
        name = "…" + ";".join(ranks[max(named, default=0) :])
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def open_frame(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
