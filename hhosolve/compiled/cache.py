"""The machine code of loops on disk, in the user's cache folder.

A file's name holds the `fingerprint` of its loop, so any number of installs and versions share the folder. Its content
starts with a checksum, so a damaged file is not used.
"""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from hhosolve.compiled.machine import Code

MOST_BYTES = 64 << 20
"""The files that were used longest ago are deleted beyond this size."""
_CHECKSUM_BYTES = 32


def folder() -> Path | None:
    """In `NUMBA_CACHE_DIR`, or else in the user's cache folder. None for a user who has neither."""
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if chosen := os.environ.get(variable):
            return Path(chosen, "hhosolve")
    with suppress(RuntimeError):
        return Path.home() / ".cache" / "hhosolve"
    return None


def read(name: str) -> Code | None:
    if (place := folder()) is None:
        return None
    path = place / f"{name}.loop"
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if checksum != hashlib.sha256(body).digest():
        return None
    with suppress(OSError):
        os.utime(path)  # marks it as used
    entry, object_file = body.split(b" ", 1)
    return Code(entry.decode(), object_file)


def write(name: str, code: Code) -> bool:
    """Store the code, and return whether the folder took it."""
    if (place := folder()) is None:
        return False
    body = code.entry.encode() + b" " + code.object_file
    partial = place / f"{uuid4().hex}.loop"
    try:
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial.write_bytes(hashlib.sha256(body).digest() + body)
        partial.replace(place / f"{name}.loop")
    except OSError:
        with suppress(OSError):
            partial.unlink()
        return False
    with suppress(OSError):  # another process is pruning too
        _prune(place)
    return True


def _prune(place: Path) -> None:
    files = {path: path.stat() for path in place.glob("*.loop")}
    total = 0
    for path in sorted(files, key=lambda path: -files[path].st_mtime):
        total += files[path].st_size
        if total > MOST_BYTES:
            path.unlink()
