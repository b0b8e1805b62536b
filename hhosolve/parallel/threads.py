"""One pool of threads, for the batches of cells and for the supernodal factor.

Another back end brings its own threads, which never run at the same time as these. NumPy's BLAS is held to one thread,
since its matrices are small and its idle threads spin.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


def available() -> int:
    """The threads to use when none are asked for: OMP_NUM_THREADS if it is set, else one for each core we may use."""
    wish = os.environ.get("OMP_NUM_THREADS", "")
    if wish.isdecimal() and int(wish) > 0:
        return int(wish)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using(count: int) -> Iterator[None]:
    """Let `each` use `count` threads inside the block."""
    numbers = iter(range(count))
    with ThreadPoolExecutor(count, initializer=lambda: _keep_apart(next(numbers), count)) as executor, _serial_blas():
        token = _pool.set((executor, count) if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def _keep_apart(number: int, count: int) -> None:
    """Give this thread of the pool a share of the cores that no other has.

    Else Linux, in a virtual machine, wakes them all on one core and spreads them only after a short task has ended.
    """
    if hasattr(os, "sched_setaffinity") and len(cores := sorted(os.sched_getaffinity(0))) >= count:
        with suppress(OSError):
            os.sched_setaffinity(0, cores[number::count])


def _serial_blas() -> AbstractContextManager[object]:
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits({"libscipy_openblas": 1, "libopenblas": 1})


def in_use() -> int:
    pool = _pool.get()
    return pool[1] if pool else 1


def together(work: Callable[[], object], count: int) -> None:
    """Run the same work in up to `count` threads, which share it out among themselves."""
    pool = _pool.get()
    if pool is None or count < 2:
        work()
        return
    for helper in [pool[0].submit(work) for _ in range(min(count, pool[1]))]:
        helper.result()


def for_each(work: Callable[[Item], object], items: Sequence[Item]) -> None:
    """Like `each`, for work that has no outcome and needs no context."""
    left = iter(items)
    together(lambda: [work(item) for item in left], len(items))


def each(function: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
    """Like `map`, in threads. Outcomes come in order, so sums do not depend on the number of threads."""
    pool = _pool.get()
    if pool is None or len(items) < 2:
        yield from map(function, items)
        return
    executor, count = pool
    ahead: deque[Future[Outcome]] = deque()
    for item in items:
        ahead.append(executor.submit(copy_context().run, function, item))  # the context carries np.errstate
        if len(ahead) > count:
            yield ahead.popleft().result()
    while ahead:
        yield ahead.popleft().result()
