"""Counters through which the threads of one compiled loop share out tasks and wait for each other."""

from __future__ import annotations

import ctypes
import sys
from typing import Any

from llvmlite import binding
from numba import types

from hhosolve.compiled.jit import inlined, intrinsic
from hhosolve.compiled.vectors import Pointer

if sys.platform == "win32":
    _routine = ctypes.windll.kernel32.SwitchToThread
else:
    _routine = ctypes.CDLL(None).sched_yield
binding.add_symbol("hhosolve_yield", ctypes.cast(_routine, ctypes.c_void_p).value)
_yield = types.ExternalFunction("hhosolve_yield", types.int32())


@intrinsic
def take_next(_: Any, counter: Any) -> Any:
    """Add one to a counter. Returns its old value, which no other thread gets."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", values[0], context.get_constant(counter.dtype, 1), "monotonic")

    return counter.dtype(counter), build


@intrinsic
def publish(_: Any, counter: Any, value: Any) -> Any:
    """Set a counter. A thread that has waited for the value sees all that this one wrote before."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store_atomic(values[1], values[0], "release", counter.dtype.bitwidth // 8)

    return types.void(counter, counter.dtype), build


@intrinsic
def read(_: Any, counter: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(values[0], "acquire", counter.dtype.bitwidth // 8)

    return counter.dtype(counter), build


@intrinsic
def _exchange(_: Any, counter: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("xchg", *values, "acquire")

    return counter.dtype(counter, counter.dtype), build


@inlined
def lock(flag: Pointer) -> None:
    """Wait until a flag is 0, and take it. `publish(flag, 0)` gives it back."""
    while _exchange(flag, 1):
        _yield()


@inlined
def wait_for(counter: Pointer, value: int) -> None:
    """Until a counter has reached a value. Meanwhile any other thread may have the core."""
    while read(counter) < value:
        _yield()
