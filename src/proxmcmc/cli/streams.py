"""Standard output and error in any encoding. On Windows a pipe or a file gets a code page."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNS = {"×": "x", "…": "...", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "±": "+/-", "²": "^2"}


def spell_out_what_cannot_be_encoded() -> None:
    """For the whole process, since Click writes the help and the errors itself."""
    codecs.register_error("proxmcmc", _replacement)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="proxmcmc")


def printable(text: str, stream: Any) -> str:
    """The text as it will appear, which a table has to know to align it."""
    if text.isascii():
        return text
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return "".join(x if x.encode(encoding, "ignore") else _spelled(x) for x in text)


@contextmanager
def lossless_output() -> Iterator[None]:
    """UTF-8 for data that a program will read, unless the stream has some form of Unicode."""
    stream = sys.stdout
    if (
        not isinstance(stream, io.TextIOWrapper)
        or stream.isatty()
        or codecs.lookup(stream.encoding).name.startswith("utf")
    ):
        yield
        return
    encoding, errors = stream.encoding, stream.errors
    stream.reconfigure(encoding="utf-8", errors=errors)
    yield  # not restored after a failure, such as a closed pipe, since that would flush again
    stream.reconfigure(encoding=encoding, errors=errors)


def _replacement(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)  # the streams are only written to
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def _spelled(character: str) -> str:
    """In ASCII, and such that different letters stay different."""
    match unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", case, "LETTER", name]:
            return f"<{name.lower() if case == 'SMALL' else name.title()}>"
    return _SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()
