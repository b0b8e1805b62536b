"""Newton's method for one load."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.linalg.solver import LinearSolver, Unsolvable
from hhosolve.mechanics.equilibrium import Equilibrium, Residual
from hhosolve.mechanics.terms import State
from hhosolve.solve.acceptance import Acceptance
from hhosolve.solve.contact import ContactSolver
from hhosolve.solve.direction import Carried, Direction, Directions
from hhosolve.solve.failure import Cause, Failure
from hhosolve.solve.iterate import Iterate, StoppingTest, evaluate
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.stabilisation import Stabilisation
from hhosolve.solve.system import System
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch


class Solution(NamedTuple):
    state: State
    residual: Residual
    residuals: tuple[float, ...]
    """Relative, after each iteration."""
    negative_pivots: int | None
    snapped: bool
    """Whether the iteration crossed unstable states, so that the solution may lie on another branch than the guess."""
    stiffness: Mapping[str, Floats] = MappingProxyType({})
    """Of each rigid body that has faces bonded to it."""
    slides: bool = False
    """Whether its negative pivots are known to come from the sliding of contacts alone."""


@dataclass(frozen=True)
class Iteration:
    t: float
    number: int
    residual: float


class Trial(NamedTuple):
    state: State
    length: float
    """How far along the search line it lies."""
    on_line: bool = True


class Elimination(Protocol):
    iterations: int
    """All so far on subdomains."""

    def improve(self, line: SearchLine, residual: Residual, acceptance: Acceptance) -> Trial | None:
        """A state near the line that is better than any on it, if there is one to be had cheaply."""


@dataclass(eq=False)
class Newton:
    equilibrium: Equilibrium
    solver: LinearSolver
    test: StoppingTest
    tuning: Tuning
    stopwatch: Stopwatch
    watch: Callable[[Iteration], None] = lambda _: None
    elimination: Elimination | None = None
    iterations: int = 0
    """All so far, those of failed attempts too."""
    _carried: Carried = field(default_factory=Carried, init=False)

    def __post_init__(self) -> None:
        self.contact = ContactSolver(self.tuning, self.stopwatch)

    @np.errstate(all="ignore")
    def solve(self, guess: State, acceptance: Acceptance, stabilisation: Stabilisation) -> Solution:
        """Converge from a guess, or raise `Failure`."""
        directions = Directions(
            self.equilibrium, self.solver, self.test, self.tuning, self.stopwatch, self._carried, self.contact
        )
        with self.stopwatch("residual"):
            current = evaluate(self.equilibrium, stabilisation.at_start(guess))
            residuals = []
        while True:
            self.equilibrium.domain.comm.check_interrupt()
            self.iterations += 1
            direction = directions.next(current, acceptance, stabilisation)
            if not acceptance.admits(direction.line):
                continue
            with self.stopwatch("residual"):
                trial, reached = self._advance(direction, current, acceptance, stabilisation)
                directions.advanced(direction.line, trial.length, trial.on_line)
                reached = acceptance.review(direction.line, trial.length, reached)
                if trial.length == 1 and direction.line.largest < self.tuning.near_update:
                    reached = self._revised(reached)
                current, converged = self._tested(reached, current, direction.line)
            if not converged and current.state.changes == direction.line.start.changes:
                current, converged = self._corrected(current, directions)
            residuals.append(self.test.relative(current.residual))
            self.watch(Iteration(guess.t, len(acceptance.sizes), residuals[-1]))
            if converged:
                pivots, stiffness = directions.at_solution(current, len(acceptance.sizes))
                return Solution(*current, tuple(residuals), pivots, acceptance.snapped, stiffness)
            acceptance.check_progress(direction.line, current.state)

    def is_stable(self, unstable: Solution, glued: Mask) -> bool:
        """Whether a solution would be stable if the contacts on some cells could not slide."""
        at = Iterate(unstable.state, unstable.residual)
        system = System(self.equilibrium, self.solver, at, self.tuning, self.stopwatch, glued=glued)
        try:
            system.prepare(np.inf, positive=False)
            return system.negative_pivots() == 0
        except Unsolvable:
            return False

    def _advance(
        self, direction: Direction, current: Iterate, acceptance: Acceptance, stabilisation: Stabilisation
    ) -> tuple[Trial, Iterate]:
        """The farthest trial that has finite forces."""
        line = direction.line
        cause = Cause.INVERSION
        for trial in self._trials(line, current, acceptance):
            state = trial.state
            if not direction.modified:
                state = stabilisation.updated(state, len(acceptance.sizes), line.size)
            residual = self.equilibrium.residual(state)
            if np.isfinite(residual.norm):
                return trial, Iterate(state, residual)
            cause = Cause.RANGE
        raise Failure(cause, line.place)

    def _trials(self, line: SearchLine, current: Iterate, acceptance: Acceptance) -> Iterator[Trial]:
        """From the farthest state that is safe and trusted, back towards the start of the line."""
        if self.elimination and (improved := self.elimination.improve(line, current.residual, acceptance)):
            yield improved
        longest = min(line.reach, acceptance.radius / (line.largest or 1.0))
        length = min(line.safe, longest)
        while length >= self.tuning.shortest_update * longest:
            yield Trial(line.at(length), length)
            length /= 2

    def _corrected(self, current: Iterate, directions: Directions) -> tuple[Iterate, bool]:
        """Go on with the last factor while that gains digits, which spares a step its last linearisation."""
        while (line := directions.correction(current)) and line.safe == 1:
            with self.stopwatch("residual"):
                state = line.at(1.0)
                reached = Iterate(state, self.equilibrium.residual(state))
                if not reached.residual.norm < current.residual.norm / 10:
                    break
                current, converged = self._tested(reached, current, line)
            if converged or current.state.changes != state.changes:
                return current, converged
        return current, False

    def _revised(self, iterate: Iterate) -> Iterate:
        state = self.equilibrium.revised(iterate.state)
        return iterate if state is iterate.state else evaluate(self.equilibrium, state)

    def _tested(self, new: Iterate, old: Iterate, line: SearchLine) -> tuple[Iterate, bool]:
        """The iterate to go on from, and whether it is a solution. A solution must meet the test without the lag."""
        stalled = new.residual.norm > old.residual.norm / 2
        if not self.test.met(new.residual, stalled):
            return new, False
        state = self.equilibrium.unlagged(new.state)
        new = Iterate(state, self.equilibrium.residual(state))
        if not self.test.met(new.residual, stalled):
            return new, False
        if self.test.balanced(new):
            return new, True
        if stalled and line.size < self.tuning.negligible_update and not self.test.balanced(old):
            raise Failure(Cause.IMBALANCE, line.place)
        return new, False
