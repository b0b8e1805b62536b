"""How threads wait for each other without going to sleep."""

from __future__ import annotations

from hhosolve.arrays import Ints
from hhosolve.compiled.loops import compiled, inlined
from hhosolve.compiled.primitives import Pointer, at, exchange, give_way, read

_PATIENCE = 15_000
"""Turns of a waiting loop that take some 10 ms."""


@inlined
def lock(flag: Pointer) -> None:
    """Wait until a flag is 0, and take it. `publish(flag, 0)` gives it back."""
    while exchange(flag, 1):
        give_way()


@inlined
def wait_for(counter: Pointer, value: int) -> None:
    """Until a counter has reached a value. Meanwhile any other thread may have the core."""
    while read(counter) < value:
        give_way()


@compiled
def linger(counter: Ints, value: int) -> int:
    """`wait_for`, but for a moment only. Returns whether the value was reached."""
    for _ in range(_PATIENCE):
        if read(at(counter, 0)) >= value:
            return 1
        give_way()
    return 0
