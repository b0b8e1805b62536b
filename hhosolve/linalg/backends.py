"""Choosing the factorisation behind the serial solver."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError, Mistake
from hhosolve.linalg import mkl
from hhosolve.linalg.direct import DirectSolver, Factor
from hhosolve.linalg.ordering import nested_dissection
from hhosolve.linalg.pattern import Pattern
from hhosolve.timing import Stopwatch


def takes_order(backend: str) -> bool:
    """Whether `direct_solver` will ask for an order of elimination."""
    return backend in ("auto", "supernodal", "pardiso") and bool(find_spec("pymetis"))


def direct_solver(
    backend: str,
    pattern: Pattern,
    single: bool,
    memory: float,
    threads: int,
    stopwatch: Stopwatch,
    order: Callable[[], Ints] | None = None,
) -> DirectSolver:
    """`backend` is supernodal, pardiso or multifrontal, or auto for the first unless it lacks its ordering.

    `order` gives the pattern's `nested_dissection`, if that is under way already.
    """
    ordered, order = bool(find_spec("pymetis")), order or partial(nested_dissection, pattern.graph, pattern.sizes)
    chosen = backend if backend != "auto" else "supernodal" if ordered else "multifrontal"
    if chosen != "multifrontal" and not ordered:
        raise InputError(Mistake(f"{chosen} needs `pip install pymetis`; or choose auto", ("solver", "backend")))
    factor = _factor(chosen, pattern, order, single, threads) if pattern.size else _NoUnknowns()
    solver = DirectSolver(factor, single, memory, stopwatch)
    if backend == "auto" and not ordered:
        solver.name += "; `pip install pymetis` brings a faster one"
    return solver


def _factor(backend: str, pattern: Pattern, order: Callable[[], Ints], single: bool, threads: int) -> Factor:
    if backend == "supernodal":
        from hhosolve.linalg.supernodal import Supernodal

        return Supernodal(pattern, order(), threads)
    if backend == "multifrontal":
        from hhosolve.linalg.multifrontal import Multifrontal

        return Multifrontal(pattern, threads)
    if library := mkl.library():
        from hhosolve.linalg.pardiso import Pardiso

        return Pardiso(library, pattern, order(), single, threads)
    message = "MKL was not found; choose auto, or `pip install mkl` on x86-64 Linux or Windows"
    raise InputError(Mistake(message, ("solver", "backend")))


class _NoUnknowns:
    """Every face is held, and the sparse libraries refuse an empty matrix."""

    name, has_cholesky, cost = "no sparse solver", False, 0

    def bytes_needed(self, single: bool) -> int:
        return 0

    def factorize(self, values: Floats, single: bool, positive: bool) -> int:
        return 0

    def solve(self, rhs: Floats) -> Floats:
        return rhs
