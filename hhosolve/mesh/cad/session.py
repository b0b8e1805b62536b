"""The gmsh library, started so that it leaves nothing behind: no output, and no change to the process's settings."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hhosolve.errors import HHOSolveError, InputError
from hhosolve.mesh.cad.process_state import settings_kept, signals_kept

Gmsh = Any
"""The `gmsh` module, which has no type annotations. It is passed round because it is imported late."""

Entity = tuple[int, int]
"""The dimension and the tag of a point, curve, surface or volume."""

_DEBIAN_PACKAGES = "libglu1-mesa libgl1 libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1 libxfixes3 libfontconfig1"


@contextmanager
def gmsh_session() -> Iterator[Gmsh]:
    """A fresh gmsh on one thread, so that a mesh is the same each time."""
    gmsh = _load()
    if gmsh.isInitialized():
        raise HHOSolveError("gmsh is already in use in this program; call gmsh.finalize() before hhosolve needs it")
    with _silence(), settings_kept(gmsh.lib):
        with signals_kept():
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.option.setNumber("General.NumThreads", 1)
            yield gmsh
        finally:
            with signals_kept():
                gmsh.finalize()


@contextmanager
def explained(failure: str, remedy: str) -> Iterator[None]:
    """Turn an error of gmsh, which is a bare `Exception`, into one of ours."""
    try:
        yield
    except Exception as error:
        if type(error) not in (Exception, UnicodeDecodeError):
            raise
        raise InputError(f"{failure} (gmsh: {str(error).strip() or 'no reason given'}); {remedy}") from error


def _load() -> Gmsh:
    try:
        import gmsh
    except ImportError as error:
        raise HHOSolveError(
            "gmsh is not installed, as PyPI has no build of it for Linux on ARM; install conda-forge's python-gmsh, or "
            "Debian's python3-gmsh with a virtual environment made with --system-site-packages"
        ) from error
    except OSError as error:
        raise HHOSolveError(
            f"gmsh cannot be loaded: {error}. It needs OpenGL and X11 libraries even with no screen; on Debian or "
            f"Ubuntu: sudo apt-get install {_DEBIAN_PACKAGES}"
        ) from error
    return gmsh


@contextmanager
def _silence() -> Iterator[None]:
    """Discard the standard output, to which OpenCASCADE writes whatever gmsh is told."""
    sys.stdout.flush()
    saved = os.dup(1)
    null = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, 1)
    try:
        yield
    finally:
        with suppress(OSError, TypeError):  # Windows has no such handle on the C library
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(null)
