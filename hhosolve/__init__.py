"""Hybrid High-Order methods for rubber-like solids under large deformation.

The names below are the Python API. Each is imported on first use, because the command must set BLAS's threads before
NumPy loads, and because the process that meshes a CAD file needs none of them.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

_HOMES = {
    "run": "pipeline",
    "check": "pipeline",
    "study": "pipeline",
    "fit": "fitting",
    "Fit": "fitting",
    "Outcome": "pipeline",
    "Study": "pipeline",
    "Observer": "simulation.observer",
    "open_result": "results",
    "InputError": "errors",
    "HHOSolveError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hhosolve' has no attribute '{name}'")
    return getattr(import_module(f"hhosolve.{_HOMES[name]}"), name)
