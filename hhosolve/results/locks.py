"""Locks that the operating system holds for a process, so that they die with it.

On a file system with no locks, every attempt succeeds.
"""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hhosolve.errors import InputError

LOCK_FILE = ".hhosolve.lock"

if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO, shared: bool) -> None:
        if not shared:  # A reader needs no lock here: a file that is open cannot be replaced.
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(file: BinaryIO, shared: bool) -> None:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def try_lock(file: BinaryIO, shared: bool = False) -> bool:
    """Lock the file until it is closed. False if someone else holds it. HDF5 takes this kind of lock as well."""
    try:
        _lock(file, shared)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


@contextmanager
def folder_lock(directory: Path) -> Iterator[None]:
    """Keep other runs out of the folder."""
    path = directory / LOCK_FILE
    file = _acquire(path)
    try:
        yield
    finally:
        # POSIX must remove the file while it is locked; Windows can do so only once it is closed.
        if sys.platform == "win32":
            file.close()
        with file, suppress(OSError):
            path.unlink()


def still_at(file: BinaryIO, path: Path) -> bool:
    """Whether the path leads to the open file, which may have been renamed or removed before it was locked."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _acquire(path: Path, retries: int = 3) -> BinaryIO:
    """The retries are bounded because some network file systems give a file no stable identity."""
    file = path.open("ab")
    if not try_lock(file):
        file.close()
        raise InputError(
            f"another run is writing to {path.parent}; wait for it to end, or choose another folder with -o"
        )
    if still_at(file, path) or not retries:
        return file
    file.close()
    return _acquire(path, retries - 1)
