"""A file, with what the user has said about it and what reading it has found."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from proxmcmc._core.checks import listing, unknown_name
from proxmcmc._core.errors import InputError
from proxmcmc._core.memory import require_memory
from proxmcmc._core.once import cached_property
from proxmcmc.tables import formats
from proxmcmc.tables.names import folded
from proxmcmc.tables.problems import Problem

T = TypeVar("T")


@dataclass
class Account:
    """What became of a file.

    Attributes
    ----------
    rows : int
        Of data, before any were left out.
    lost : dict
        How many were left out, by a phrase such as "lack a value".
    advice : list
        Those of the `warnings` that some options would settle.
    gravest : str
        The warning, if any, that a reader should see before the finding.
    logged, na_labelled : list
        The columns that new rows must have treated alike.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    advice: list[Problem] = field(default_factory=list)
    rows: int = 0
    lost: dict[str, int] = field(default_factory=dict)
    gravest: str = ""
    logged: list[str] = field(default_factory=list)
    na_labelled: list[str] = field(default_factory=list)


@dataclass
class Source:
    """The fields up to `log` are the reading options. `wanted` are columns that it must have."""

    file: str
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    header: bool | None = None
    header_line: int | None = None
    names: tuple[str, ...] = ()
    skip_line: tuple[int, ...] = ()
    missing: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    na_label: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    log: tuple[str, ...] = ()
    wanted: tuple[str, ...] = ()
    caveat: str = ""  # added to every error
    account: Account = field(default_factory=Account)
    tell: Callable[[str], None] = lambda note: None

    @property
    def name(self) -> str:
        return "standard input" if self.file == "-" else self.file

    @property
    def content(self) -> bytes:
        return self._identified[0]

    @property
    def kind(self) -> str:
        return self._identified[1]

    def say(self, note: str) -> None:
        """Tell the user now, and the report's reader later."""
        self.account.notes.append(note.replace(self.name, Path(self.name).name))
        self.tell(note)

    def warn(self, warning: str, **advice: Any) -> None:
        self.account.warnings.append(warning)
        self.account.advice += [Problem(warning, fixes=advice)] * bool(advice)

    def lose(self, count: Any, why: str) -> None:
        if count:
            self.account.lost[why] = self.account.lost.get(why, 0) + int(count)

    def error(
        self, cause: str, line: int | None = None, column: str | None = None, **fixes: Any
    ) -> Problem:
        place = (f", line {line}" if line else "") + (f", column {column!r}" if column else "")
        if self.caveat:  # the flags about layout do not reach this file
            fixes = {
                x: fixes[x]
                for x in fixes.keys() - {"header", "header_line", "names", "skip_line", "sheet"}
            }
        return Problem(f"{self.name}{place}: {cause}{self.caveat}", fixes=fixes)

    def choose(self, sheets: Mapping[str, T], heads: Callable[[T], list[str]], what: str) -> T:
        """The one that was named, or the only one, or the only one whose `heads` are `wanted`."""
        if self.sheet is not None:
            if self.sheet not in sheets:
                raise InputError(unknown_name(what, self.sheet, sheets))
            return sheets[self.sheet]
        if not sheets:
            raise self.error(f"it has no {what} with data.")
        if len(sheets) == 1:
            return next(iter(sheets.values()))
        wanted = set(map(folded, self.wanted))
        apt = [name for name in sheets if wanted <= set(map(folded, heads(sheets[name])))]
        if len(apt) != 1:
            raise self.error(
                f"it has the {what}s {listing(sheets)}. Choose one with --sheet.",
                sheet=(apt or list(sheets))[0],
            )
        self.say(f"Took the {what} {apt[0]!r}, which alone has {listing(self.wanted, 3)}.")
        return sheets[apt[0]]

    @cached_property
    def stored(self) -> bytes:
        try:
            if self.file == "-":
                return sys.stdin.buffer.read()
            require_memory(2 * Path(self.file).stat().st_size, self.name, "Use fewer rows.")
            return Path(self.file).read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}.") from error

    @cached_property
    def _identified(self) -> tuple[bytes, str]:
        return formats.identify(self.stored, self.name)
