"""Text files as people save them. The rules are those of the C library's `io/text.h`."""

import codecs
import os
from pathlib import Path

from pyretqss.errors import Location, ModelError, PyretqssError

MAX_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with the mark of UTF-16, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a byte-order mark or by the zeros in the first two characters."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in data[:4])
    unmarked = {(False, True, False, True): "utf-16-le", (True, False, True, False): "utf-16-be"}
    return unmarked.get(zeros)  # type: ignore[arg-type]


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("pyretqss-1252", _as_windows_1252)


def decode(data: bytes) -> str:
    """Bytes as text whose lines end in `\\n`. What is not UTF-8, 16 or 32 is taken as Latin-1."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, "replace")
    else:
        text = data.decode("utf-8", "pyretqss-1252")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_text(path: str | os.PathLike[str], error: type[PyretqssError] = ModelError) -> str:
    """The text of a file. Raises `error` if it cannot be read or is not text."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as failure:
        raise error(f"{path}: cannot be read: {failure.strerror}") from failure
    if len(data) > MAX_BYTES:
        raise error(f"{path}: is larger than the limit of {MAX_BYTES >> 20} MB for a text file")
    text = decode(data)
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise error("this is not a text file: it holds a zero byte", Location(str(path), line))
    return text
