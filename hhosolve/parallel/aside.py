"""A task in a copy of this process, for work that a thread could not overlap because both hold Python's lock."""

from __future__ import annotations

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NoReturn, TypeVar

from hhosolve.errors import HHOSolveError

Value = TypeVar("Value")


@contextmanager
def aside(task: Callable[[], Value], wanted: bool) -> Iterator[Callable[[], Value]]:
    """Start a task that has no effect but its value, or an `HHOSolveError`. Yields the function that waits for it.

    That function does the task itself if no copy is `wanted` or safe, or if the copy fails in any other way. A copy
    that is still at work when the block ends is killed.
    """
    if not (wanted and _has_one_thread()):
        yield task
        return
    sys.stdout.flush()
    sys.stderr.flush()
    source, sink = os.pipe()
    with os.fdopen(source, "rb") as reader:
        with os.fdopen(sink, "wb") as writer:
            if (child := _fork()) == 0:
                reader.close()
                _serve(task, writer)
        try:
            yield lambda: _outcome(task, reader)
        finally:
            reader.close()
            if child:
                with suppress(ChildProcessError, ProcessLookupError):  # a host that ignores SIGCHLD has reaped it
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)


def _has_one_thread() -> bool:
    """A copy would inherit the locks of other threads, but not the threads. Only Linux lists all of them."""
    with suppress(OSError):
        return sys.platform == "linux" and len(list(Path("/proc/self/task").iterdir())) == 1
    return False


def _fork() -> int | None:
    with suppress(OSError):
        return os.fork()
    return None


def _serve(task: Callable[[], object], writer: BinaryIO) -> NoReturn:
    try:
        try:
            outcome = task()
        except HHOSolveError as error:
            outcome = error
        pickle.dump(outcome, writer, pickle.HIGHEST_PROTOCOL)
        writer.flush()
    finally:
        os._exit(0)


def _outcome(task: Callable[[], Value], reader: BinaryIO) -> Value:
    try:
        outcome = pickle.load(reader)
    except (EOFError, pickle.UnpicklingError):
        return task()
    if isinstance(outcome, HHOSolveError):
        raise outcome
    return outcome
