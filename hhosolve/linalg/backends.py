"""Choosing the factorisation behind the serial solver."""

from __future__ import annotations

from importlib.util import find_spec

from hhosolve.arrays import Floats
from hhosolve.errors import InputError, Mistake
from hhosolve.linalg import mkl
from hhosolve.linalg.direct import DirectSolver, Factor
from hhosolve.linalg.pattern import Pattern
from hhosolve.timing import Stopwatch

FASTER = "on x86-64 Linux or Windows, `pip install mkl pymetis` brings MKL PARDISO, which can be faster"


def direct_solver(
    backend: str, pattern: Pattern, single: bool, memory: float, threads: int, stopwatch: Stopwatch
) -> DirectSolver:
    """`backend` is pardiso, multifrontal, or auto for the first of them that is there."""
    library = mkl.library() if backend != "multifrontal" and find_spec("pymetis") else None
    factor: Factor
    if not pattern.size:
        factor = _NoUnknowns()
    elif library:
        from hhosolve.linalg.pardiso import Pardiso

        factor = Pardiso(library, pattern, single, threads)
    elif backend == "pardiso":
        raise InputError(Mistake(f"MKL was not found; choose auto, or {FASTER}", ("solver", "backend")))
    else:
        from hhosolve.linalg.multifrontal import Multifrontal

        factor = Multifrontal(pattern, threads)
    solver = DirectSolver(factor, pattern.size, single, memory, stopwatch)
    if backend == "auto" and not library:
        solver.name += f"; {FASTER}"
    return solver


class _NoUnknowns:
    """Every face is held, and the sparse libraries refuse an empty matrix."""

    name, entries = "no sparse solver", 0

    def bytes_needed(self, single: bool) -> int:
        return 0

    def factorize(self, values: Floats, single: bool, positive: bool) -> int:
        return 0

    def solve(self, rhs: Floats) -> Floats:
        return rhs
