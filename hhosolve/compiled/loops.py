"""The decorators that mark a function as compiled.

Such a function cannot allocate or raise, so its caller brings its workspace. Its arguments are numbers,
contiguous arrays and named tuples of those, and it returns None, an int or a float, as its annotation says.
"""

from __future__ import annotations

import ctypes
import logging
import os
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar, cast

from hhosolve.compiled import cache, machine
from hhosolve.compiled.arguments import Kind, pack
from hhosolve.compiled.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Entry = Callable[[tuple[Any, ...], bytes], Any]
"""Runs a loop, given its arguments both as they are and packed."""

_RETURNED = {"None": None, "int": ctypes.c_int64, "float": ctypes.c_double}
_LOADING = threading.Lock()
_LOG = logging.getLogger(__name__)
_FALLBACK = "The loop %s cannot be loaded (%s). numba compiles it in every run; set NUMBA_OPT=3 for its full speed."


class Primitive(NamedTuple):
    """An operation that is written in LLVM's instructions, by its module in `compiler` and its name there."""

    module: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"only a compiled loop can call {self.name}")


class Loop:
    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        self.function = function
        self.inline = inline
        self.__module__ = function.__module__
        self._entries: dict[Kind, Entry] = {}

    def __call__(self, *arguments: Any) -> Any:
        kind, words = pack(arguments)
        if kind not in self._entries:
            with _LOADING:
                if kind not in self._entries:
                    self._entries[kind] = self._load(kind)
        return self._entries[kind](arguments, words)

    def _load(self, kind: Kind) -> Entry:
        """The cached machine code; or plain numba if bounds are to be checked, or if the loader fails."""
        if os.environ.get("NUMBA_BOUNDSCHECK", "0") in ("", "0"):
            try:
                native = self._native(kind)
                return lambda _, words: native(words)
            except Exception as error:  # a mistake in the loop itself comes up again below
                _LOG.warning(_FALLBACK, self.function.__name__, error)
        from hhosolve.compiled.compiler import with_plain_numba

        _LOG.info("Compiling the solver's loops for this run. It takes about a minute.")
        plain = with_plain_numba(self)
        return lambda arguments, _: plain(*arguments)

    def _native(self, kind: Kind) -> Callable[[bytes], Any]:
        annotation = self.function.__annotations__["return"]
        returned = getattr(annotation, "__name__", str(annotation))  # it may be a type, None or their text
        name = f"{self.function.__name__}-{fingerprint(self, kind)}"
        if (code := cache.read(name)) is None:
            _LOG.info("Compiling the solver's loops, once after an install. It takes about half a minute.")
            from hhosolve.compiled.compiler import compile_loop

            code = compile_loop(self, kind, returned)
            if not cache.write(name, code):
                _warn_of_cache()
        return ctypes.CFUNCTYPE(_RETURNED[returned], ctypes.c_char_p)(machine.load(code))


@lru_cache(1)
def _warn_of_cache() -> None:
    _LOG.warning("%s cannot be written, so every run compiles; set NUMBA_CACHE_DIR to another folder", cache.folder())


def compiled(function: Function) -> Function:
    """Compile on first use and keep the code on disk. The loop releases the GIL, and lets NaN and infinity through."""
    return cast(Function, Loop(function, inline=False))


def inlined(function: Function) -> Function:
    """A part of compiled loops, whose code is copied into each."""
    return cast(Function, Loop(function, inline=True))
