"""A file, with what the user has said about it."""

import io
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from proxmcmc._core.errors import InputError
from proxmcmc._core.memory import require_memory
from proxmcmc._core.once import cached_property

_MOST_UNPACKED = 2**31  # bytes in an xlsx or npz file
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as xlsx with no password",
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it in and give - as the file",
    b"\x89HDF": "an HDF5, BIOM or netCDF file. Export its table as text",
    b"%PDF": "a PDF. Export its table as CSV",
}


@dataclass
class Source:
    """The fields are the reading options of the command line."""

    file: str
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    header: bool | None = None
    header_line: int | None = None
    skip_line: tuple[int, ...] = ()
    missing: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    caveat: str = ""  # added to every error
    notes: list[str] = field(default_factory=list)
    tell: Callable[[str], None] = lambda note: None

    @property
    def name(self) -> str:
        return "standard input" if self.file == "-" else self.file

    def say(self, note: str) -> None:
        """Tell the user now, and the report's reader later."""
        self.notes.append(note.replace(self.name, Path(self.name).name))
        self.tell(note)

    def error(self, cause: str, line: int | None = None, column: str | None = None) -> InputError:
        place = (f", line {line}" if line else "") + (f", column {column!r}" if column else "")
        return InputError(f"{self.name}{place}: {cause}{self.caveat}")

    @cached_property
    def content(self) -> bytes:
        try:
            if self.file == "-":
                return sys.stdin.buffer.read()
            require_memory(2 * Path(self.file).stat().st_size, self.name, "Use fewer rows.")
            return Path(self.file).read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}.") from error

    @cached_property
    def kind(self) -> str:
        """One of "text", "parquet", "xlsx" or "npz", by the content and not the name."""
        for start, what in _FOREIGN.items():
            if self.content.startswith(start):
                raise InputError(f"{self.name} is {what}.")
        if self.content.startswith(b"PAR1\x15"):
            return "parquet"
        if not self.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return "text"
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                members = archive.infolist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
            raise self.error("it is not an intact npz or xlsx file. Save it again.") from error
        # zipfile never gives more than a member's declared size.
        size = sum(member.file_size for member in members)
        if size > _MOST_UNPACKED:
            raise self.error(
                f"it unpacks to {size / 1e9:,.1f} GB, and the limit is {_MOST_UNPACKED / 1e9:.1f} "
                "GB. Keep fewer rows or columns, or save it as Parquet."
            )
        require_memory(4 * size, f"Unpacking {self.name}", "Keep fewer rows or columns.")
        names = [member.filename for member in members]
        if any(name.startswith("xl/") for name in names):
            return "xlsx"
        if all(name.endswith(".npy") for name in names):
            return "npz"
        raise self.error("it is a zip archive, but neither xlsx nor npz. Export its table as CSV.")
