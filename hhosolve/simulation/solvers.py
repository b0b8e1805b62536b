"""Choosing a linear solver for a problem, and making it for the condenser's pattern."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.deck import Deck
from hhosolve.errors import InputError, Mistake
from hhosolve.geometry.rigid_modes import rigid_modes
from hhosolve.hho.coarse_spaces import Hierarchy, hierarchies
from hhosolve.hho.condensation import Condenser
from hhosolve.linalg import backends
from hhosolve.linalg.direct import DirectSolver
from hhosolve.linalg.multilevel import Cycle, MultilevelSolver, SerialEquations
from hhosolve.linalg.solver import LinearSolver
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.problem import Problem
from hhosolve.mechanics.solid.stabilisation import RESTING_BETA0
from hhosolve.parallel.communicator import Communicator
from hhosolve.timing import Stopwatch

Serial = TypeVar("Serial", Cycle, DirectSolver)

_SINGLE_CONTRAST = 3e5
"""Beyond it, round-off in single precision swamps the softest material."""
_BREAK_EVEN = 750
"""The `DirectSolver.work` for each stored entry of the matrix at which the two solvers take the same time."""
_SURELY_LARGE = 2_000_000
"""Unknowns in 3D from which the factor is not even analysed."""
_BREAK_EVEN_ON_RANKS = 1_000_000
"""The same as a number of unknowns in 3D, since PETSc tells nothing of a factor before it makes it."""


def choose_backend(deck: Deck, comm: Communicator) -> tuple[str, tuple[str, ...]]:
    """The back end to use, which may still be auto, and a warning if the deck's own is not installed."""
    backend = deck.solver.backend
    options = deck.solver.petsc_options
    if options and backend not in ("auto", "petsc"):
        message = f"petsc_options needs the back end petsc or auto, not {backend}"
        raise InputError(Mistake(message, ("solver", "backend")))
    if comm.size > 1 and backend not in ("auto", "petsc", "multilevel"):
        message = f"several ranks need the back end petsc, multilevel or auto, not {backend}"
        raise InputError(Mistake(message, ("solver", "backend")))
    backend = "petsc" if options else backend
    if comm.size == 1 and (lack := backends.missing(backend)):
        ignored = " and ignores solver.petsc_options" if options else ""
        return "auto", (f"The back end {backend} {lack}. This run uses the default one{ignored}.",)
    return backend, ()


@dataclass(eq=False)
class SolverFactory:
    deck: Deck
    problem: Problem
    domain: Domain
    condenser: Condenser
    backend: str
    memory: float
    """The bytes that the solver may take on each rank."""
    threads: int
    stopwatch: Stopwatch

    def __call__(self) -> LinearSolver:
        """For the condenser's current pattern."""
        with self.stopwatch("analysis"):
            if self.backend == "petsc" or self.domain.comm.size > 1:
                return self._through_petsc()
            if self.backend not in ("auto", "multilevel") or not self.condenser.pattern.size:
                return self._direct()
            solver = self._multilevel() if self.backend == "multilevel" else self._faster()
            if solver.iterative:
                self.backend = "multilevel"  # a pattern only grows
            return solver

    def _faster(self) -> LinearSolver:
        """Of those that fit; if neither does, the smaller."""
        pattern = self.condenser.pattern
        solid = self.problem.mesh.dim == 3
        if solid and pattern.size > _SURELY_LARGE * self._handicap:
            return self._multilevel()
        direct = self._direct()
        slower = solid and direct.work > _BREAK_EVEN * self._handicap * pattern.entries
        if direct.bytes_needed() <= self.memory and not slower:
            return direct
        multilevel = self._multilevel()
        return direct if (multilevel.bytes_needed() or 0) > max(self.memory, direct.bytes_needed()) else multilevel

    @property
    def _single(self) -> bool:
        return self.deck.solver.precision == "auto" and self.problem.contrast <= _SINGLE_CONTRAST

    def _direct(self) -> DirectSolver:
        """The stabilisation of steel beside rubber would make up negative pivots in single precision."""
        shear = [material.law.shear_modulus for material in self.problem.materials]
        single = self._single and (self.problem.beta0 or RESTING_BETA0) * max(shear) / min(shear) <= _SINGLE_CONTRAST
        single &= self.problem.mesh.dim == 3 or not self.problem.contacts  # an exact compliance saves more in 2D
        backend = "auto" if self.backend == "multilevel" else self.backend
        return backends.direct_solver(
            backend, self.condenser.pattern, single, self.memory, self.threads, self.stopwatch
        )

    @property
    def _handicap(self) -> int:
        """About the factor on the multilevel solver's time from what costs a direct solver little.

        A free global unknown needs a close solve in each iteration, and a bonded body six in each step for its
        stiffness. A tie or a contact between unmatched meshes multiplies the iterations.
        """
        problem = self.problem
        of_loads = sum(load.global_unknowns for load in problem.surface_loads)
        free = of_loads + sum(int(body.free.sum()) for body in problem.bodies)
        bonded = sum(len(body.bonded) > 0 for body in problem.bodies)
        return (1 + 2 * free + 3 * bonded) * (4 if problem.joined else 1)

    def _multilevel(self) -> MultilevelSolver:
        def cycle(levels: Hierarchy) -> Cycle:
            return Cycle(self.condenser.pattern, levels(), self._single, self.memory, self.threads)

        def fitting(method: Serial) -> Serial | None:
            return method if method.bytes_needed() <= self.memory else None

        first, *others = hierarchies(self.condenser, self.domain.whole, self.domain.cells)
        stronger = [lambda levels=levels: fitting(cycle(levels)) for levels in others] + [
            lambda: fitting(self._direct())
        ]
        name = "multilevel conjugate gradients"
        return MultilevelSolver(name, SerialEquations(), partial(cycle, first), stronger, self.stopwatch)

    def _through_petsc(self) -> LinearSolver:
        from hhosolve.linalg.distributed import DistributedMatrix
        from hhosolve.linalg.multilevel.on_ranks import CycleOnRanks
        from hhosolve.linalg.petsc import PetscSolver

        def direct() -> PetscSolver:
            return PetscSolver(matrix, self._rigid_modes(), self.deck.solver.petsc_options, self.stopwatch)

        def cycle(levels: Hierarchy) -> CycleOnRanks:
            return CycleOnRanks(matrix, pattern, numbers[pattern.starts // dim], levels(), self._single)

        def fits(rows: int) -> bool:
            """By the factor of a compact body in double precision."""
            return 120 * (rows ** (4 / 3) if dim == 3 else 20 * rows) <= domain.comm.size * self.memory

        def stronger_cycle(levels: Hierarchy) -> CycleOnRanks | None:
            return method if fits((method := cycle(levels)).coarsest_rows) else None

        domain = self.domain
        pattern = self.condenser.pattern
        dim = self.domain.space.dim
        numbers = domain.dofs[self.condenser.dofs]
        matrix = DistributedMatrix(pattern, domain.comm, numbers, dim, self.stopwatch)
        rows = matrix.symmetric.size[0]
        large = dim == 3 and (rows > _BREAK_EVEN_ON_RANKS * self._handicap or not fits(rows))
        if self.backend == "petsc" or (self.backend == "auto" and not large) or not domain.comm.min(pattern.size):
            return direct()
        first, *others = hierarchies(self.condenser, domain.whole, domain.cells)
        stronger = [partial(stronger_cycle, levels) for levels in others] + [direct] * fits(rows)
        name = "multilevel conjugate gradients with PETSc"
        return MultilevelSolver(name, matrix, partial(cycle, first), stronger, self.stopwatch)

    def _rigid_modes(self) -> Floats:
        """(modes, dofs of the system, dim)"""
        space = self.domain.space
        dim = self.domain.space.dim
        centre = self.domain.whole.points.mean(axis=0)
        modes = space.interpolate(
            lambda X: np.concatenate(rigid_modes(X - centre), axis=-1), dim * dim * (dim + 1) // 2
        )
        return modes[self.condenser.dofs].reshape(len(self.condenser.dofs), -1, dim).swapaxes(0, 1)
