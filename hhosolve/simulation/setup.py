"""Putting the discrete equations and a linear solver together for a problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hhosolve.deck import Deck
from hhosolve.errors import InputError, Mistake
from hhosolve.hho.condensation import Condenser
from hhosolve.linalg import backends
from hhosolve.linalg.solver import LinearSolver
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.problem import Problem
from hhosolve.mechanics.rigid import rigid_modes
from hhosolve.mechanics.supports import Supports
from hhosolve.parallel.launch import INSTALL
from hhosolve.parallel.team import Team
from hhosolve.simulation.size import GB, PROGRAM_BYTES, Size, check_fits, machine_bytes
from hhosolve.timing import Stopwatch

_SINGLE_CONTRAST = 3e5
"""Beyond it, round-off in single precision swamps the softest material."""


@dataclass(frozen=True, eq=False)
class Setup:
    """All that is known of a run before its operators are built, which is enough to tell whether it fits."""

    problem: Problem
    size: Size
    domain: Domain
    supports: Supports
    condenser: Condenser
    solver: LinearSolver
    threads: int
    memory: float | None
    """An estimate of the peak, in bytes, where the back end tells its share."""

    def equilibrium(self) -> Equilibrium:
        return Equilibrium(self.problem, self.domain, self.supports, self.condenser)


def set_up(deck: Deck, problem: Problem, team: Team, threads: int, stopwatch: Stopwatch) -> Setup:
    backend = deck.solver.backend
    if backend == "auto" and (team.size > 1 or deck.solver.petsc_options):
        backend = "petsc"
    if backend != "petsc" and (team.size > 1 or deck.solver.petsc_options):
        reason = "several ranks need" if team.size > 1 else "petsc_options needs"
        raise InputError(Mistake(f"{reason} the back end petsc or auto, not {backend}", ("solver", "backend")))

    with stopwatch("setup"):
        size = team.on_first(lambda: Size.of(problem))
        limit = deck.limits.memory * GB if deck.limits.memory else team.min(machine_bytes())
        held = PROGRAM_BYTES + size.array_bytes / team.size
        check_fits(held, limit, size)
        domain = Domain(problem.mesh, problem.method, team)
        supports = Supports(domain, problem.supports)
        with team.together():
            condenser = Condenser(domain.space, supports.constraints, domain.halo.owned, upper=backend != "petsc")
    with stopwatch("analysis"):
        if backend == "petsc":
            solver = _petsc_solver(deck, domain, condenser, stopwatch)
        else:
            single = deck.solver.precision == "auto" and problem.contrast <= _SINGLE_CONTRAST
            solver = backends.direct_solver(backend, condenser.pattern, single, limit - held, threads, stopwatch)
    factor = solver.bytes_needed()
    check_fits(held + (factor or 0), limit, size)
    return Setup(problem, size, domain, supports, condenser, solver, threads, None if factor is None else held + factor)


def _petsc_solver(deck: Deck, domain: Domain, condenser: Condenser, stopwatch: Stopwatch) -> LinearSolver:
    try:
        from hhosolve.linalg.petsc import PetscSolver
    except ImportError as error:
        raise InputError(Mistake(f"PETSc cannot be loaded ({error}); {INSTALL}", ("solver", "backend"))) from None
    space, dim, centre = domain.space, domain.space.dim, domain.whole.points.mean(axis=0)
    modes = space.interpolate(lambda X: np.concatenate(rigid_modes(X - centre), axis=-1), dim * dim * (dim + 1) // 2)
    modes = modes[condenser.dofs].reshape(len(condenser.dofs), -1, dim).swapaxes(0, 1)
    numbers = domain.dofs[condenser.dofs]
    return PetscSolver(condenser.pattern, domain.team, numbers, modes, deck.solver.petsc_options, stopwatch)
