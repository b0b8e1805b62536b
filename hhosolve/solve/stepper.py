"""Load stepping: it reaches each saved load in steps of its own choosing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from hhosolve.mechanics.terms import State
from hhosolve.solve.newton import Failure, Newton, Solution
from hhosolve.solve.predictor import predict

_EASY_ITERATIONS = 5
_BOOST, _MAX_BOOST, _BOOST_DECAY = 3.0, 20.0, 1.3
_BISECTIONS = 2
"""How often to halve a step that lands on an unstable state, in case it has jumped off a stable branch."""
_DESCENTS, _BOOSTS = (0, 1, 4, 8), (3, 6)
"""After how many failures in a row to allow a descent, and to raise the weights."""


@dataclass(frozen=True, eq=False)
class Progress:
    """All that the stepper remembers. From it a run goes on as if it had never stopped."""

    state: State
    earlier: tuple[State, ...] = ()
    """Up to two converged states before it on the same branch, the newer first."""
    step: float = math.inf
    """The length to try next."""
    boost: float = 1.0
    """The factor on the stress's share of the automatic weights."""
    negative_pivots: int = 0


class Step(NamedTuple):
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
        start, states = last.state.t, (last.state, *last.earlier)
        step, boost = last.step if self._adaptive else math.inf, max(1.0, last.boost / _BOOST_DECAY)
        failures = bisections = 0
        while True:
            parts = math.ceil((target - start) / step - 1e-6)
            t = target if parts <= 1 else start + (target - start) / parts
            divisible = self._adaptive and (t - start) / 2 >= self._min_step
            # Without ties a descent would slide into a spurious state.
            may_descend = self._equilibrium.space.method.tied and (failures in _DESCENTS or not divisible)
            guess = predict(self._equilibrium, states, t)
            try:
                solution = self._newton.solve(guess, boost, may_descend, patient=not self._adaptive)
            except Failure:
                if not divisible:
                    raise
                step, failures = (t - start) / 2, failures + 1
                boost = min(boost * _BOOST, _MAX_BOOST) if failures in _BOOSTS else boost
                continue
            if solution.negative_pivots and not last.negative_pivots:
                solution, boost = self._stiffened(solution, boost)
                if solution.negative_pivots and divisible and bisections < _BISECTIONS:
                    step, bisections = (t - start) / 2, bisections + 1
                    continue
            easy = len(solution.residuals) <= _EASY_ITERATIONS and not failures
            earlier = () if solution.snapped else states[:2]
            step = max(2 * (t - start), step) if easy else t - start
            return Progress(solution.state, earlier, step, boost, solution.negative_pivots or 0), solution

    def _stiffened(self, unstable: Solution, boost: float) -> tuple[Solution, float]:
        """Negative pivots that go away under larger weights were the method's. Those that stay are the body's."""
        if self._equilibrium.automatic and boost < _MAX_BOOST:
            with suppress(Failure):
                solution = self._newton.solve(unstable.state, boost * _BOOST)
                if not solution.negative_pivots:
                    return solution, boost * _BOOST
        return unstable, boost
