"""Counters through which the threads of one compiled loop share out tasks and wait for each other."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic

from hhosolve.compiled.machine import YIELD

give_way = types.ExternalFunction(YIELD, types.int32())
"""Let any other thread have the core."""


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
def exchange(_: Any, counter: Any, value: Any) -> Any:
    """Set a counter. Returns its old value."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("xchg", *values, "acquire")

    return counter.dtype(counter, counter.dtype), build
