"""Putting the discrete equations and a linear solver together for a problem."""

from __future__ import annotations

from dataclasses import dataclass

from hhosolve.deck import Deck
from hhosolve.errors import InputError
from hhosolve.hho.condensation import Condenser
from hhosolve.linalg.changing_pattern import ChangingPatternSolver
from hhosolve.linalg.solver import LinearSolver
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.loads.supports import Supports
from hhosolve.mechanics.problem import Problem
from hhosolve.model.terms import build_equilibrium
from hhosolve.parallel.communicator import Communicator
from hhosolve.simulation.links import links_at_rest
from hhosolve.simulation.size import GB, PROGRAM_BYTES, Size, check_fits, machine_bytes
from hhosolve.simulation.solvers import SolverFactory, choose_backend
from hhosolve.timing import Stopwatch


@dataclass(frozen=True, eq=False)
class Setup:
    """A run that is known to fit. That can be told without its operators."""

    problem: Problem
    size: Size
    domain: Domain
    supports: Supports
    condenser: Condenser
    solver: LinearSolver
    threads: int
    memory: float | None
    """An estimate of the peak, in bytes, where the back end tells its share."""
    warnings: tuple[str, ...]

    def equilibrium(self) -> Equilibrium:
        return build_equilibrium(self.problem, self.domain, self.supports, self.condenser)


def set_up(deck: Deck, problem: Problem, comm: Communicator, threads: int, stopwatch: Stopwatch) -> Setup:
    """Number the unknowns, check that the problem fits in memory, and analyse the matrix's pattern."""
    backend, warnings = choose_backend(deck, comm)
    if comm.size > 1 and problem.joined:
        raise InputError(
            "ties and contact between deformable surfaces join cells that lie on different ranks, which the "
            "distributed matrix has no place for; run on one rank, which uses all the cores of its machine"
        )
    with stopwatch("setup"):
        size = comm.on_first(lambda: Size.of(problem))
        limit = deck.limits.memory * GB if deck.limits.memory else comm.min(machine_bytes())
        held = PROGRAM_BYTES + size.array_bytes / comm.size
        check_fits(held, limit, size)

        domain = Domain(problem.mesh, problem.method, comm, problem.model)
        supports = Supports(domain, problem.supports)
        upper = backend != "petsc" and comm.size == 1
        with comm.together():
            condenser = Condenser(domain.space, supports.constraints, domain.halo.owned, upper)
        if comm.size == 1 and (links := links_at_rest(problem, domain.space.numbering)) is not None:
            condenser.widen([condenser.restricted(links)])
        factory = SolverFactory(deck, problem, domain, condenser, backend, limit - held, threads, stopwatch)
        solver = ChangingPatternSolver(condenser.pattern, factory, limit - held)
    factor = solver.bytes_needed()
    check_fits(held + (factor or 0), limit, size)
    memory = None if factor is None else held + factor
    return Setup(problem, size, domain, supports, condenser, solver, threads, memory, warnings)
