"""Load stepping: it reaches each saved load in steps of its own choosing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hhosolve.mechanics.path import Path
from hhosolve.mechanics.terms import State
from hhosolve.solve.newton import E, Failure, Newton, Solution

_EASY_ITERATIONS = 5
_BOOST, _MAX_BOOST = 3.0, 27.0
_BISECTIONS = 2


@dataclass(frozen=True, eq=False)
class Progress:
    """All that the stepper remembers. From it a run goes on as if it had never stopped."""

    state: State
    earlier: State | None = None
    """The converged state before it."""
    step: float = math.inf
    """The length to try next."""
    boost: float = 1.0
    """The factor on the stress's share of the automatic weights."""
    negative_pivots: int = 0


@dataclass(frozen=True, eq=False)
class Step:
    progress: Progress
    solution: Solution
    iterations: int
    """Since the step before, those of failed attempts too."""
    saved: bool
    """Whether it is at one of the loads that were asked for."""


class Stepper:
    def __init__(self, newton: Newton, times: Sequence[float], adaptive: bool, min_step: float) -> None:
        self._newton, self._equilibrium = newton, newton.equilibrium
        self._times, self._adaptive, self._min_step = times, adaptive, min_step * times[-1]

    def run(self, progress: Progress) -> Iterator[Step]:
        """Each converged step from `progress` on. Raises the last `Failure` when no step will converge."""
        for target in self._times:
            while progress.state.t < target - 1e-12 * self._times[-1]:
                before = self._newton.iterations
                progress, solution = self._step(progress, target)
                yield Step(progress, solution, self._newton.iterations - before, progress.state.t == target)

    def _step(self, last: Progress, target: float) -> tuple[Progress, Solution]:
        start, newton = last.state.t, self._newton
        step, failures, bisections = last.step if self._adaptive else math.inf, 0, 0
        boost = max(1.0, last.boost / E("DECAY", 3))
        while True:
            parts = math.ceil((target - start) / step - 1e-6)
            t = target if parts <= 1 else start + (target - start) / parts
            step, final = t - start, not self._adaptive or (t - start) / 2 < self._min_step
            descend = self._equilibrium.space.method.tied and failures in (1, 4, 8) and last.earlier is not None
            try:
                solution = newton.solve(self._guess(last, t), boost, descend, patient=not self._adaptive)
                if solution.negative_pivots and not last.negative_pivots:
                    solution, boost = self._stiffened(solution, boost)
            except Failure as failure:
                if E("DBG", 0):
                    print("  FAIL", failure)
                if final:
                    raise
                step, failures = step / 2, failures + 1
                continue
            if solution.negative_pivots and not last.negative_pivots and bisections < _BISECTIONS and not final:
                step, bisections = step / 2, bisections + 1
                continue
            if len(solution.residuals) <= _EASY_ITERATIONS and not failures:
                step *= 2
            return Progress(solution.state, last.state, step, boost, solution.negative_pivots or 0), solution

    def _stiffened(self, unstable: Solution, boost: float) -> tuple[Solution, float]:
        """Negative pivots that go away under larger weights were the method's. Those that stay are the body's."""
        if self._equilibrium.automatic and boost < _MAX_BOOST:
            try:
                solution = self._newton.solve(unstable.state, boost * _BOOST)
                if not solution.negative_pivots:
                    return solution, boost * _BOOST
            except Failure:
                pass
        return unstable, boost

    def _guess(self, last: Progress, t: float) -> State:
        """The secant through the last two states where it is safe; else the last state, which Newton's first iteration
        then moves along the tangent."""
        equilibrium, state, earlier = self._equilibrium, last.state, last.earlier
        initial = equilibrium.problem.initial
        with np.errstate(all="ignore"):
            if earlier is None:
                if initial is None:
                    return replace(state, t=t)
                return equilibrium.state(t, equilibrium.space.interpolate(lambda X: initial(X, t)), state.beta)
            ratio = equilibrium.load_ratio(earlier.t, state.t, t)
            du = ratio * (state.u - earlier.u)
            if not abs(ratio) <= 4 or Path(equilibrium, state, du).safe < 1:
                return replace(state, t=t)
        return State(t, state.u + du, state.dilatation + ratio * (state.dilatation - earlier.dilatation), state.beta)
