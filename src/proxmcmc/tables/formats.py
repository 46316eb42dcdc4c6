"""Which format some bytes have, once they are unpacked. Names of files mislead, so go unused."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from typing import IO, Any

from proxmcmc._core.checks import listing
from proxmcmc._core.errors import InputError
from proxmcmc._core.memory import require_memory

_MOST_UNPACKED = 2**31  # bytes
_MOST_LAYERS, _PIECE = 3, 2**24
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_MARKS = {
    "parquet": rb"PAR1\x15",
    "spss": rb"\$FL[23]@",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x08]",
    "sas": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "rda": rb"RD[XA][23]\r?\n",
    "rds": rb"X\n\0\0\0[\x02\x03]",
    "biom": rb"\x89HDF",
    "calamine": rb"\xd0\xcf\x11\xe0",
}
_FOREIGN = {
    rb"%PDF": "a PDF. Export its table as CSV",
    rb"SQLite format": "an SQLite database. Export its table as CSV",
    rb"ARROW1\0|FEA1.{0,8}\0": "a Feather file. Save it as Parquet",
    rb"\x80[\x02-\x05][\x95c]": "a pickle, which could run code. Save its table as Parquet",
    rb"MATLAB \d\.\d MAT": "a MATLAB file. Export its table as CSV",
    rb"\x93NUMPY": "a bare NumPy array. Save it by name, with numpy.savez",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "a 7z, rar or tar archive. Unpack it first",
    rb"\s*(?i:<!doctype html|<html)": "a web page. Download the file itself, and not its page",
}


def identify(content: bytes, name: str) -> tuple[bytes, str]:
    """The unpacked content and its kind: a key of `_MARKS`, "xlsx", "npz" or "text"."""
    for _ in range(_MOST_LAYERS + 1):
        try:
            if content.startswith(_ZIP):
                with zipfile.ZipFile(io.BytesIO(content)) as archive:
                    if kind := _kind_of_archive(archive, name):
                        return content, kind
                    content = archive.read(_only_member(archive, name))
            elif (stream := _decompressing(content)) is not None:
                content = _drained(stream, name)
            else:
                return content, _kind(content, name)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each library has errors of its own
            raise InputError(
                f"{name}: it is not an intact archive or workbook ({error}). Save it again."
            ) from error
    raise InputError(f"{name}: it is packed more than {_MOST_LAYERS} times over. Unpack it.")


def _kind(content: bytes, name: str) -> str:
    start = content[:1024]
    for mark, what in _FOREIGN.items():
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"{name} is {what}.")
    if re.match(rb'\s*\{\s*"\w+"\s*:', start) and b'"matrix_type"' in content:
        return "biom"
    return next((kind for kind, mark in _MARKS.items() if re.match(mark, start)), "text")


def _decompressing(content: bytes) -> Any:
    if content.startswith(b"\x1f\x8b"):
        return gzip.open(io.BytesIO(content))
    if re.match(rb"BZh\d1AY", content):
        return bz2.open(io.BytesIO(content))
    if content.startswith(b"\xfd7zXZ"):
        return lzma.open(io.BytesIO(content))
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        import pyarrow as pa

        return pa.CompressedInputStream(pa.BufferReader(content), "zstd")
    return None


def _drained(stream: IO[bytes], name: str) -> bytes:
    pieces, size = [], 0
    with stream:
        while piece := stream.read(_PIECE):
            pieces.append(piece)
            _require_room(size := size + len(piece), name, "over ")
    return b"".join(pieces)


def _require_room(size: int, name: str, over: str = "") -> None:
    if size > _MOST_UNPACKED:
        raise InputError(
            f"{name}: it unpacks to {over}{size / 1e9:,.1f} GB, and the limit is "
            f"{_MOST_UNPACKED / 1e9:.1f} GB. Keep fewer rows or columns, or save it as Parquet."
        )
    require_memory(4 * size, f"Unpacking {name}", "Keep fewer rows or columns.")


def _kind_of_archive(archive: zipfile.ZipFile, name: str) -> str | None:
    # zipfile never gives more than a member's declared size.
    _require_room(sum(member.file_size for member in archive.infolist()), name)
    members = archive.namelist()
    if "xl/workbook.bin" in members or {"mimetype", "content.xml"} <= set(members):
        return "calamine"
    if any(member.startswith("xl/") for member in members):
        return "xlsx"
    return "npz" if all(member.endswith(".npy") for member in members) else None


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    members = [x for x in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", x)]
    artifact = [x for x in members if x.endswith("/data/feature-table.biom")]  # QIIME 2's qza
    if len(artifact or members) != 1:
        raise InputError(
            f"{name}: it is a zip archive of {listing(members, 6) or 'no file'}. Unpack it, and "
            "give the table itself."
        )
    return (artifact or members)[0]
