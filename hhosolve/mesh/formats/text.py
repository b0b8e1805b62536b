"""Reading files as people save them."""

from __future__ import annotations

import codecs
from pathlib import Path

from hhosolve.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read '{path}': {getattr(error, 'strerror', error)}") from error


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or else Windows-1252, with any line ends, as text with newlines."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")


def plain(data: bytes, encoding: str = "utf-8") -> bytes:
    """Text as the libraries that read meshes expect it: with newlines and no mark. Binary data is left as it is."""
    if b"\0" in data and not _wide_encoding(data):
        return data
    return decode(data).lstrip("\n").rstrip().encode(encoding, errors="replace") + b"\n"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    if not odd:
        return None
    if all(even) and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if all(odd) and not any(even) else None
