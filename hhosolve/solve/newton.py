"""Newton's method for one load, with a descent on the energy for where it cannot converge."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.hho.condensation import Condensed
from hhosolve.linalg.solver import LinearSolver, NotPositive, Unsolvable
from hhosolve.mechanics.equilibrium import Balance, Equilibrium
from hhosolve.mechanics.path import Path
from hhosolve.mechanics.terms import State
from hhosolve.timing import Stopwatch

import os

E = lambda n, d: float(os.environ.get(n, d))
_REWEIGHING_ITERATIONS = 3
_WEIGHT_SLACK = E("SLACK", 0.1)
_LINEAR_TOLERANCE = E("ETA", 1e-4)
_SHORTEST_UPDATE = 1 / 64
_DESCENT_PATIENCE = 3
"""A descent may take this many times the iterations of plain Newton."""
_SMALLEST_SHIFT, _LARGEST_SHIFT = 1e-4, 1e3


class Cause(Enum):
    INVERSION = "a cell is about to turn inside out (J tends to 0)"
    RANGE = "the law or a load has no finite value there"
    SINGULAR = "the linear system could not be solved"
    DIVERGENCE = "Newton's method diverges"
    ITERATIONS = "Newton's method did not converge within solver.max_iterations"


class Failure(Exception):
    def __init__(self, cause: Cause, place: Floats) -> None:
        super().__init__(cause.value)
        self.cause, self.place = cause, place


@dataclass(frozen=True, eq=False)
class Solution:
    state: State
    balance: Balance
    residuals: tuple[float, ...]
    """Relative, after each iteration."""
    negative_pivots: int | None


@dataclass(frozen=True)
class Iteration:
    t: float
    number: int
    residual: float


class Newton:
    """Every test here is on a ratio or on a change of F, so no decision depends on the units."""

    def __init__(
        self,
        equilibrium: Equilibrium,
        solver: LinearSolver,
        tolerance: float,
        max_iterations: int,
        stopwatch: Stopwatch,
        watch: Callable[[Iteration], None],
    ) -> None:
        self.equilibrium, self.solver = equilibrium, solver
        self.iterations = 0
        """All so far, those of failed attempts too."""
        self._tolerance, self._max_iterations = tolerance, max_iterations
        self._stopwatch, self._watch = stopwatch, watch
        self._drift = np.inf

    def solve(self, guess: State, boost: float = 1.0, descend: bool = False, patient: bool = False) -> Solution:
        """Converge from a guess or raise `Failure`. Unless `patient`, give up as soon as a shorter step looks cheaper.

        A descent shifts each tangent until it is positive and never lets the energy rise, so it finds a stable state.
        """
        with np.errstate(all="ignore"):
            return self._iterate(guess, boost, descend, patient)

    def _iterate(self, guess: State, boost: float, descend: bool, patient: bool) -> Solution:
        equilibrium, self._drift, shift = self.equilibrium, np.inf, 0.0
        with self._stopwatch("residual"):
            state = equilibrium.reweighed(guess, boost, slack=0.0)
            balance = equilibrium.balance(state)
        if not np.isfinite(balance.error):
            raise Failure(Cause.RANGE, self._worst_place(balance))
        residuals: list[float] = []
        sizes: list[float] = []
        for number in range(1, 1 + self._max_iterations * (_DESCENT_PATIENCE if descend else 1)):
            equilibrium.domain.team.check_interrupt()
            self.iterations += 1
            try:
                if descend:
                    system, shift = self._positive_system(state, balance, shift)
                else:
                    system = self._system(state, balance)
                solution = self.solver.solve(system.rhs, self._linear_tolerance(balance))
            except Unsolvable:
                raise Failure(Cause.SINGULAR, self._worst_place(balance)) from None
            with self._stopwatch("residual"):
                path = Path(equilibrium, state, system.expand(solution))
                reweigh = number < _REWEIGHING_ITERATIONS or (descend and path.size > E("RW", 0.02))
                state, balance, length = self._advance(path, balance, descend, boost if reweigh else None)
                if converged := self.balanced(balance):  # then it must hold without the lag as well
                    state = equilibrium.state(state.t, state.u, state.beta)
                    balance = equilibrium.balance(state)
                    converged = self.balanced(balance)
            self._drift = length * path.size
            residuals.append(balance.error / max(balance.scale, balance.noise / self._tolerance))
            self._watch(Iteration(state.t, number, residuals[-1]))
            if E("DBG", 0):
                print(
                    f"   t={state.t:.4f} it={number} res={residuals[-1]:.1e} noise={balance.error / balance.noise:.1e} size={path.size:.1e} max={path.largest:.1e} len={length} shift={shift:.1e} neg={getattr(self.solver, '_negative', 0)}+{system.negative_pivots} nf={self.solver.factorizations} b={boost} {path.tightest.round(2)}"
                )
            if converged:
                current = number > 1 and not shift and state.beta is path.start.beta
                return Solution(
                    state, balance, tuple(residuals), self._pivots(state, balance, system if current else None)
                )
            sizes.append(path.size)
            if not (patient or descend) and _diverges(sizes):
                raise Failure(Cause.INVERSION if length < 1 else Cause.DIVERGENCE, path.tightest)
        raise Failure(Cause.INVERSION if path.safe < 1 else Cause.ITERATIONS, path.tightest)

    def balanced(self, balance: Balance, slack: float = 1.0) -> bool:
        """The stopping test: the residual is small beside the loads and reactions, or is down to its round-off."""
        return balance.supported and balance.error <= slack * self._target(balance)

    def _target(self, balance: Balance) -> float:
        return max(self._tolerance * balance.scale, balance.noise)

    def _linear_tolerance(self, balance: Balance) -> float:
        """The last solve of a step need only take the residual past its target."""
        if not balance.supported or balance.error == 0:
            return _LINEAR_TOLERANCE
        return float(np.clip(0.2 * self._target(balance) / balance.error, _LINEAR_TOLERANCE, 0.1))

    def _system(self, state: State, balance: Balance, shift: float = 0.0, positive: bool = False) -> Condensed:
        with self._stopwatch("assembly"):
            system = self.equilibrium.linearise(state, balance, shift)
        if positive and self.equilibrium.domain.team.sum(system.negative_pivots):
            raise NotPositive
        self.solver.use(system.matrix, self._drift, positive)
        return system

    def _positive_system(self, state: State, balance: Balance, last_shift: float) -> tuple[Condensed, float]:
        shift = last_shift / 4 if last_shift > _SMALLEST_SHIFT else 0.0
        while shift <= _LARGEST_SHIFT:
            try:
                return self._system(state, balance, shift, positive=True), shift
            except NotPositive:
                shift = (
                    max(E("UP", 2) * shift, _SMALLEST_SHIFT)
                    if shift < last_shift
                    else max(4 * shift, 10 * _SMALLEST_SHIFT)
                )
        raise Unsolvable

    def _advance(self, path: Path, start: Balance, descend: bool, boost: float | None) -> tuple[State, Balance, float]:
        """The farthest of 1, 1/2, 1/4, ... of the path that keeps J, has finite forces and, in a descent, descends."""
        equilibrium, length, cause = self.equilibrium, path.safe, Cause.INVERSION
        # Tiny updates are Newton's last ones, whose change of the energy is lost in round-off.
        searching = descend and start.supported and path.largest > 1e-3
        stored = path.stored_energy(path.start) if searching else 0.0
        while length >= _SHORTEST_UPDATE:
            state = path.at(length)
            work = length * equilibrium.domain.dot(start.forces.external, path.du) if searching else 0.0
            if searching and not path.stored_energy(state) - work < stored:
                length, cause = length / 2, Cause.DIVERGENCE
                continue
            if boost is not None:
                state = equilibrium.reweighed(state, boost, _WEIGHT_SLACK)
            balance = equilibrium.balance(state)
            if np.isfinite(balance.error):
                return state, balance, length
            length, cause = length / 2, Cause.RANGE
        raise Failure(cause, path.tightest)

    def _pivots(self, state: State, balance: Balance, system: Condensed | None) -> int | None:
        """Of the last system, if it stands for the converged state, or else of a new one."""
        try:
            system = system or self._system(state, balance)
            count = self.solver.negative_pivots()
        except Unsolvable:
            return None
        return None if count is None else count + int(self.equilibrium.domain.team.sum(system.negative_pivots))

    def _worst_place(self, balance: Balance) -> Floats:
        free = self.equilibrium.condenser.constraints.release(balance.residual)
        return self.equilibrium.domain.peak(np.abs(free[self.equilibrium.space.numbering.dofs]).max(axis=(1, 2)))[1]


def _diverges(sizes: list[float]) -> bool:
    """The residual may rise and fall with the lagged pressure, but the updates of a converging iteration shrink."""
    return len(sizes) >= 4 and min(sizes[-2:]) > 0.7 * min(sizes[1:-2]) and sizes[-1] > 0.5 * sizes[-2]
