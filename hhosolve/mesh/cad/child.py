"""Running gmsh on a user's geometry in a process of its own.

A faulty CAD file can crash the kernel, and gmsh does not return for Ctrl-C. Neither may take the program with it.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from hhosolve.errors import HHOSolveError, InputError

Result = TypeVar("Result")

_CALL, _OUTCOME = "call.pickle", "outcome.pickle"


def in_child_process(folder: Path, function: Callable[..., Result], *arguments: object) -> Result:
    """Call a module-level function in a new interpreter that works in a private folder. Our errors pass through."""
    (folder / _CALL).write_bytes(pickle.dumps((function, arguments)))
    child = subprocess.run(
        [sys.executable, "-c", f"import {__name__} as child; child.serve()"],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if not (folder / _OUTCOME).exists():
        said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(
            f"gmsh stopped while it worked on this geometry ({said or f'exit status {child.returncode}'}); open the "
            "file in gmsh to find the fault, or export it again"
        )
    outcome = pickle.loads((folder / _OUTCOME).read_bytes())
    if isinstance(outcome, HHOSolveError):
        raise outcome
    return outcome


def serve() -> None:
    """The child's side of `in_child_process`."""
    function, arguments = pickle.loads(Path(_CALL).read_bytes())
    try:
        outcome = function(*arguments)
    except HHOSolveError as error:
        outcome = error
    Path(_OUTCOME).write_bytes(pickle.dumps(outcome))
