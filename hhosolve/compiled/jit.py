"""How loops are compiled."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile on first use and keep the code on disk. It releases the GIL, and lets NaN and infinity through."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder for the cache can be written
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A part of compiled loops, which Python itself cannot call."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    """A function of compiled loops that is written in LLVM's instructions.

    From a context and the types of the arguments, `typer` returns the signature and what builds the instructions.
    """
    return cast(Callable[..., Any], numba.extending.intrinsic(typer))


class _Cache(FunctionCache):
    """numba's own cache, with a few changes. Should numba rename what they rest on, it behaves as numba's again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first importing the whole compiler, which takes a fifth of a second."""
        with suppress(AttributeError, OSError):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)

    def save_overload(self, *arguments: Any) -> None:
        logging.getLogger(__name__).info("Compiling the solver's loops. It takes some 20 s, once after an install.")
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(*arguments)

    def _index_key(self, *arguments: Any) -> Any:
        """numba watches a function's own file only, but its code holds that of the functions that it calls."""
        return super()._index_key(*arguments), _last_change(self._py_func.__module__)


@cache
def _last_change(module: str) -> float:
    """Of a module, or of one of ours that it imports from, however indirectly."""
    names = vars(sys.modules[module])
    origins = {getattr(value, "__module__", None) or "" for value in names.values()} - {module}
    earlier = [_last_change(origin) for origin in origins if origin.startswith("hhosolve.")]
    return max([Path(names["__file__"]).stat().st_mtime, *earlier])
