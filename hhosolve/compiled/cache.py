"""The machine code of loops on disk, in the first of `_folders` that can be written.

A file starts with a digest of its code and of the state of the source, so one that is stale or damaged is not used.
"""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from hhosolve.compiled import machine
from hhosolve.compiled.arguments import Kind

_DIGEST_BYTES = 32


def read(function: Callable[..., Any], kind: Kind) -> machine.Code | None:
    for folder in _folders():
        with suppress(OSError):
            content = (folder / _name(function, kind)).read_bytes()
            if content[:_DIGEST_BYTES] == _digest(function, body := content[_DIGEST_BYTES:]):
                entry, object_file = body.split(b" ", 1)
                return machine.Code(entry.decode(), object_file)
    return None


def write(function: Callable[..., Any], kind: Kind, code: machine.Code) -> None:
    """If no folder can take it, that costs only the next run's time."""
    body = code.entry.encode() + b" " + code.object_file
    for folder in _folders():
        path = folder / _name(function, kind)
        partial = path.with_suffix(f".{os.getpid()}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_digest(function, body) + body)
            partial.replace(path)
            return
        except OSError:
            with suppress(OSError):
                partial.unlink()


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "hhosolve")]
    folders = [Path(__file__).with_name("__pycache__")]
    with suppress(RuntimeError):  # there is no home
        shared = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folders.append(Path(shared, "hhosolve"))
    return folders


def _name(function: Callable[..., Any], kind: Kind) -> str:
    variant = repr((function.__code__.co_filename, kind, machine.TRIPLE, machine.CPU, machine.FEATURES))
    return f"{function.__name__}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.loop"


def _digest(function: Callable[..., Any], body: bytes) -> bytes:
    return hashlib.sha256(repr((_last_change(function.__module__), _compiler_change())).encode() + body).digest()


@cache
def _last_change(module: str) -> float:
    """Of a module, or of one of ours that it imports from, however indirectly: a loop holds the code of its parts."""
    names = vars(sys.modules[module])
    origins = {getattr(value, "__module__", None) or "" for value in names.values()} - {module}
    earlier = [_last_change(origin) for origin in origins if origin.startswith("hhosolve.")]
    return max([Path(names["__file__"]).stat().st_mtime, *earlier])


@cache
def _compiler_change() -> float:
    return max(path.stat().st_mtime for path in Path(__file__).parent.rglob("*.py"))
