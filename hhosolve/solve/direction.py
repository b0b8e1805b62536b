"""The direction of each update: Newton's, or modified Newton's on the last factor."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.linalg.solver import LinearSolver, NotPositive, Stalled, TooLarge, Unsolvable
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.terms import State
from hhosolve.solve.acceptance import Acceptance
from hhosolve.solve.anderson import accelerated
from hhosolve.solve.complementarity import Unsettled
from hhosolve.solve.contact import ContactSolver, Update
from hhosolve.solve.failure import Cause, Failure
from hhosolve.solve.iterate import Iterate, StoppingTest, worst_place
from hhosolve.solve.modified_newton import ModifiedNewton
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.stabilisation import Stabilisation
from hhosolve.solve.system import System
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch


class Direction(NamedTuple):
    line: SearchLine
    system: System
    """The linear system that gave it."""
    modified: bool
    """Whether the system is that of an earlier state."""
    switched: bool = False
    """Whether a contact opens or closes along it."""
    springs: Floats | None = None
    """See `Update`."""


@dataclass(eq=False)
class Carried:
    """The system that the solver still holds from the last solution, so that its factor can serve the next step."""

    system: System | None = None
    state: State | None = None


class Directions:
    """Linearises the equations and solves them. One instance serves one attempt at a load."""

    def __init__(
        self,
        equilibrium: Equilibrium,
        solver: LinearSolver,
        test: StoppingTest,
        tuning: Tuning,
        stopwatch: Stopwatch,
        carried: Carried,
        contact: ContactSolver,
    ) -> None:
        self._equilibrium = equilibrium
        self._solver = solver
        self._test = test
        self._tuning = tuning
        self._stopwatch = stopwatch
        self._carried = carried
        self._contact = contact
        # A rotation turns the stiff volumetric modes into soft ones, so a stiff law's tangent changes faster.
        laws = [material.law for material in equilibrium.problem.materials]
        self._sensitivity = max(np.sqrt(1 + law.bulk_modulus / law.shear_modulus) for law in laws)
        self._last: Direction | None = None
        self._length = 0.0
        self._drift = np.inf
        """How far the tangent has changed since the solver's last matrix; see `LinearSolver.use`."""

    def next(self, current: Iterate, acceptance: Acceptance, stabilisation: Stabilisation) -> Direction:
        last = self._last if self._length >= 1 else None
        if self._last is None:
            last = self._from_last_step(current)
        self._last = self._modified(last, current.state, acceptance, stabilisation) or self._newton(current, acceptance)
        self._length = 0.0
        if self._last.system.shift:
            stabilisation.check_snap(current.state)
        return self._last

    def advanced(self, line: SearchLine, length: float, on_line: bool) -> None:
        """Take note of a step along the last direction. `on_line` is false if the state has left the line since."""
        self._drift += length * line.size * self._sensitivity
        self._length = length * on_line

    def correction(self, current: Iterate) -> SearchLine | None:
        """With contact, a further update on the last factor, if the tangent has hardly changed since."""
        last = self._last
        if last is None or last.springs is None or last.system.shift or self._length < 1:
            return None
        if last.line.largest > self._tuning.corrected_update or not _same_beta(last, current.state):
            return None
        with suppress(Unsolvable, Unsettled):
            if last.system.move(current):
                update = self._contact.condensed(last.system, last.springs, self._tuning.linear_tolerance)
                return self._line(current.state, update) if update and not update.switched else None
        return None

    def at_solution(self, solution: Iterate, iterations: int) -> tuple[int | None, dict[str, Floats]]:
        """The negative pivots of the tangent, and the stiffness of each bonded rigid body."""
        try:
            system = self._standing(solution.state, iterations)
            if system is None:
                system = self._system(solution, 0.0)
                drift = self._taken_drift()
                system.prepare(drift if system.conditions is None else np.inf, positive=False)
            pivots = system.negative_pivots()
            stiffness = system.stiffness()
        except Unsolvable:
            return None, {}
        if pivots == 0 and not self._equilibrium.has_contact:
            self._carried.system = system
            self._carried.state = solution.state
        return pivots, stiffness

    def _standing(self, solution: State, iterations: int) -> System | None:
        """The last system, if it stands for the tangent at a solution, with only a small update between the two."""
        last = self._last
        if not last or iterations < 2 or last.modified or last.system.shift or not _same_beta(last, solution):
            return None
        if last.system.conditions is None:
            return last.system
        # Its contacts may be softer than the true ones, which is no matter if it is stable even so.
        stable = not last.switched and not last.system.has_bonds and last.system.negative_pivots() == 0
        return last.system if stable else None

    def _from_last_step(self, guess: Iterate) -> Direction | None:
        """Take note of the drift since the last solution. Returns the way from there, if its system is worth using."""
        system = self._carried.system
        start = self._carried.state
        equilibrium = self._equilibrium
        self._carried.system = self._carried.state = None
        if system is None or start is None:
            return None
        with self._stopwatch("residual"):
            increment = equilibrium.solid.increment(start, guess.state.u - start.u, guess.state.globals - start.globals)
            line = SearchLine(equilibrium, start, increment)
        stiffening = equilibrium.domain.comm.max(np.abs(guess.state.beta - start.beta).max() / (start.beta.max() or 1))
        self._drift = line.size * self._sensitivity + stiffening
        mesh = equilibrium.domain.whole
        dear = mesh.dim == 3 and len(mesh.cells) >= self._tuning.fewest_cells
        near = guess.residual.constrained and line.size <= self._tuning.carried_update
        return Direction(line, system, False) if dear and near else None

    def _newton(self, current: Iterate, acceptance: Acceptance) -> Direction:
        tolerance, final = self._linear_tolerance(current.residual)
        small = final and self._last is not None and (self._last.modified or self._solver.iterative)
        for shift in acceptance.shifts():
            try:
                system = self._system(current, shift)
                update = self._contact.solve(system, self._taken_drift(), acceptance.positive, tolerance, small)
            except (NotPositive, Unsettled):
                continue
            except (Stalled, TooLarge) as error:
                cause = Cause.STALLED if isinstance(error, Stalled) else Cause.MEMORY
                raise Failure(cause, worst_place(self._equilibrium, current.residual)) from None
            except Unsolvable:
                break
            return Direction(self._line(current.state, update), system, False, update.switched, update.springs)
        raise Failure(Cause.SINGULAR, worst_place(self._equilibrium, current.residual))

    def _line(self, start: State, update: Update) -> SearchLine:
        with self._stopwatch("residual"):
            increment = self._equilibrium.solid.increment(start, update.u, update.globals)
            return SearchLine(self._equilibrium, start, increment._replace(multipliers=update.multipliers))

    def _linear_tolerance(self, residual: Residual) -> tuple[float, bool]:
        """Loose while Newton's own error is larger; once one solve can end the step, just what that takes, and true."""
        needed = 0.3 * self._test.target(residual) / residual.norm if residual.constrained and residual.norm else 0.0
        tuning = self._tuning
        last = self._last
        loose = tuning.linear_tolerance
        tightest = tuning.tightest_linear_tolerance
        if self._solver.iterative and residual.constrained:
            # Each digit is dear, so the last ones wait until the updates are small enough to leave them standing.
            loose = tuning.iterative_tolerance
            settled = last is not None and last.line.largest < tuning.negligible_update
            if not settled:
                tightest = loose / 30
        if needed > tightest:
            return min(needed, 0.1), needed <= 0.1
        return loose, False

    def _system(self, current: Iterate, shift: float) -> System:
        return System(self._equilibrium, self._solver, current, self._tuning, self._stopwatch, shift)

    def _taken_drift(self) -> float:
        """The drift to hand to the solver with its next matrix."""
        drift = self._drift
        self._drift = 0.0
        return drift

    def _modified(
        self, last: Direction | None, state: State, acceptance: Acceptance, stabilisation: Stabilisation
    ) -> Direction | None:
        """After a whole, large update or prediction of a stiff law. It aims to leave one iteration to end the step."""
        tuning = self._tuning
        if last is None or last.modified or acceptance.descending or self._solver.iterative:
            return None
        if self._equilibrium.has_contact or len(state.globals):  # the corrections know no contact and no border
            return None
        if self._sensitivity <= tuning.stiff_law or last.line.largest <= tuning.small_update:
            return None
        old, new = last.line.start.beta, state.beta  # the system knows only the parameter that it was built with
        if self._equilibrium.domain.comm.sum(np.count_nonzero(np.maximum(old, new) > 2 * np.minimum(old, new))):
            return None
        method = ModifiedNewton(self._equilibrium, last.system.condensed, self._solver.estimate)
        updated = partial(stabilisation.updated, iteration=len(acceptance.sizes) + 1)
        goal = 4 * np.sqrt(self._test.tolerance) / self._sensitivity
        with self._stopwatch("corrections"), suppress(Unsolvable):
            if line := accelerated(method, last.line, state, updated, goal, tuning):
                return Direction(line, last.system, True)
        return None


def _same_beta(direction: Direction, state: State) -> bool:
    return state.beta is direction.line.start.beta
