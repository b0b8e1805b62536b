"""Settings of the whole process, which are the command's to make and not the library's."""

from __future__ import annotations

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -2, -3, -8


def prepare() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # see parallel.threads; it also spares starting them
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # else it searches every installed package for some
    gc.set_threshold(1_000_000)  # the imports make many objects and no garbage
    _keep_freed_memory()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def leave_quickly(code: int) -> None:
    """Exit without taking every module apart, unless a profiler or MPI has work left at the end."""
    if sys.getprofile() or sys.gettrace() or sys.modules.keys() & {"cProfile", "mpi4py", "petsc4py"}:
        return
    with suppress(OSError, ValueError, AttributeError):  # Python's own exit deals with a stream that is gone
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)


def _keep_freed_memory() -> None:
    """Else glibc hands each batch's temporary arrays back to the system, which must clear them for the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
        mallopt(_M_TOP_PAD, 64 << 20)
        mallopt(_M_ARENA_MAX, 1)  # so that one thread can use what another has freed
