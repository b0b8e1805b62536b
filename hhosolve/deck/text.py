"""A deck's file to text, in whichever encoding an editor saved it."""

from __future__ import annotations

import json
import re
from pathlib import Path

from hhosolve.errors import InputError, Mistake, suggest

MAX_BYTES = 1_000_000


def read_text(path: Path) -> tuple[str, tuple[str, ...]]:
    """The text with Unix line ends, and what the user should be told about how it was read."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(Mistake(_not_found(path), file=str(path))) from None
    except OSError as error:
        raise InputError(Mistake(f"the deck cannot be read: {error.strerror}", file=str(path))) from None
    if len(content) > MAX_BYTES:
        message = f"a deck may have {MAX_BYTES:,} bytes at most; a mesh or a CAD file goes under geometry.file"
        raise InputError(Mistake(message, file=str(path)))

    notes: tuple[str, ...] = ()
    try:
        text = content.decode(json.detect_encoding(content))  # YAML and JSON mark UTF-8, -16 and -32 alike
    except UnicodeDecodeError:
        text = _decode_mixed(content)
        notes = (f"{path.name} has bytes that are not UTF-8, which were read as Windows-1252; check its accents",)
    if "\0" in text:
        raise InputError(Mistake("this is not a text file; a deck is written in YAML", file=str(path)))
    # Joined files keep their byte-order marks, and DOS closes a file with Ctrl-Z.
    return re.sub(r"\r\r?\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a"), notes


def _decode_mixed(content: bytes) -> str:
    """UTF-8 where it is valid and Windows-1252 elsewhere, so that one pasted byte does not garble the rest."""
    escaped = content.decode("utf-8", errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), escaped)


def _not_found(path: Path) -> str:
    decks = sorted(str(deck) for deck in path.parent.glob("*.y*ml"))
    return "there is no such file" + (f"; {suggest(str(path), decks)}" if decks else "")
