"""Load stepping: reaching each saved load in steps of the solver's own choosing."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hhosolve.mechanics.solid.stabilisation import is_automatic
from hhosolve.mechanics.terms import State
from hhosolve.solve.acceptance import Acceptance, Monotonicity, TrustRegion
from hhosolve.solve.failure import Cause, Failure
from hhosolve.solve.newton import Newton, Solution
from hhosolve.solve.predictor import predict
from hhosolve.solve.relaxation import Relaxation
from hhosolve.solve.stabilisation import Stabilisation


@dataclass(frozen=True)
class Schedule:
    times: Sequence[float]
    """The loads to save."""
    landmarks: Sequence[float] = ()
    """Other loads at which a step must end, because the load's path turns there."""
    adaptive: bool = True
    min_step: float = 1e-4
    """As a share of the last load."""
    max_iterations: int = 25


@dataclass(frozen=True, eq=False)
class Progress:
    """All that the stepper remembers. From it a run goes on as if it had never stopped."""

    state: State
    """With its history committed."""
    earlier: State | None = None
    """Another converged state on the same branch: the one before, or a later one whose step was too long."""
    step: float = math.inf
    """The length to try next."""
    factor: float = 1.0
    """On the part of the automatic stabilisation parameter that grows with the stress."""
    negative_pivots: int = 0


class Step(NamedTuple):
    progress: Progress
    solution: Solution
    iterations: int
    """Since the step before, those of failed attempts too."""
    saved: bool
    """Whether it is at one of the loads that were asked for."""


class Stepper:
    def __init__(
        self, newton: Newton, schedule: Schedule, guide: Callable[[State, State], State] | None = None
    ) -> None:
        """`guide(last, guess)` may improve on the predictor in the first attempt at a step."""
        self._guide = guide
        self._newton = newton
        self._equilibrium = newton.equilibrium
        self._tuning = newton.tuning
        self._schedule = schedule
        self._stage = max(term.settles_at for term in newton.equilibrium.terms)
        """The end of the stage before the loads, if there is one."""
        self._instant = 1e-11 * schedule.times[-1]
        """The shortest step for accuracy. A relaxation time may be far below the shortest step after a failure."""
        self._unbearable = math.inf
        """The least load under which the body has run away."""
        self._spurious_snaps = 0

    def run(self, progress: Progress) -> Iterator[Step]:
        """Each converged step from `progress` on. Raises the last `Failure` when no step will converge."""
        times = self._schedule.times
        landmarks = self._schedule.landmarks if self._schedule.adaptive else ()
        for target in sorted({*times, self._stage, *landmarks}):
            while progress.state.t < target * (1 - 1e-12):
                before = self._newton.iterations
                progress, solution = self._step(progress, target)
                iterations = self._newton.iterations - before
                if progress.state.t == self._stage:
                    progress = replace(progress, earlier=None, step=math.inf)
                yield Step(progress, solution, iterations, progress.state.t == target and target in times)

    def _step(self, last: Progress, target: float) -> tuple[Progress, Solution]:
        """One step towards the target, which is halved until it converges."""
        tuning = self._tuning
        start = last.state.t
        step = last.step if self._schedule.adaptive else math.inf
        factor = max(1.0, last.factor / tuning.decay)
        failures = bisections = 0
        other = last.earlier
        while True:
            t = _next_load(start, target, min(step, self._towards_limit(start)))
            divisible = self._is_divisible(start, t)
            guess = predict(self._equilibrium, last.state, other, t, tuning)
            if self._guide and divisible and not failures + bisections:
                guess = self._guide(last.state, guess)
            try:
                solution = self._solve(guess, failures, divisible, factor)
            except Failure as failure:
                self._spurious_snaps += failure.cause is Cause.STABILISATION
                hopeless = failure.cause in (Cause.IMBALANCE, Cause.MEMORY)
                if hopeless or not divisible or self._spurious_snaps > tuning.spurious_snaps:
                    raise self._explained(failure, last) from None
                step = (t - start) / 2
                failures += 1
                continue
            if solution.negative_pivots and not last.negative_pivots and self._equilibrium.has_contact:
                solution = self._without_sliding(solution)
            if solution.negative_pivots and not (last.negative_pivots or solution.slides):
                solution, factor = self._stiffened(solution, factor)
                if solution.negative_pivots and divisible and bisections < tuning.bisections:
                    step = (t - start) / 2
                    bisections += 1
                    continue
            # The error of a history grows as the square of the step.
            room = 0.9 / math.sqrt(self._equilibrium.step_error(last.state, solution.state) or 1e-30)
            if room < 0.9 and self._schedule.adaptive and t - start > 2 * self._instant:
                step = (t - start) * max(room, 0.1)
                if not solution.snapped:
                    other = solution.state
                continue
            easy = len(solution.residuals) <= tuning.easy_iterations and not failures
            wanted = max(2 * (t - start), step) if easy else t - start
            accurate = max(room * (t - start), self._instant)
            step = min(wanted, accurate)
            earlier = _on_same_branch(solution, last.state, other)
            if t >= self._unbearable:
                self._unbearable = math.inf
            state = self._equilibrium.committed(solution.state)
            return Progress(state, earlier, step, factor, solution.negative_pivots or 0), solution

    def _solve(self, guess: State, failures: int, divisible: bool, factor: float) -> Solution:
        """A descent is dear, so after two have failed, shorter steps are tried without one for a while."""
        limit = self._schedule.max_iterations
        tuning = self._tuning
        promising = (failures < 2 or failures % 4 == 0) and self._unbearable == math.inf
        rule: type[Acceptance]
        if self._equilibrium.has_energy and (promising or not divisible):
            rule = Relaxation if self._equilibrium.has_contact else TrustRegion
        else:
            rule = Monotonicity if self._schedule.adaptive else Acceptance
        acceptance = rule(limit, tuning)
        try:
            return self._newton.solve(guess, acceptance, Stabilisation(self._equilibrium, factor, tuning))
        except Failure:
            if self._equilibrium.has_loads and acceptance.snapped and acceptance.descent > tuning.runaway:
                self._unbearable = guess.t
            raise

    def _towards_limit(self, start: float) -> float:
        """The longest step worth trying: half way to a load that is known to be too large, until that is near."""
        distance = self._unbearable - start
        return distance / 2 if distance > self._tuning.limit_bracket * start else distance

    def _is_divisible(self, start: float, t: float) -> bool:
        at_limit = self._unbearable < math.inf and t - start <= self._tuning.limit_bracket * start
        span = self._stage if start < self._stage else self._schedule.times[-1]
        return self._schedule.adaptive and (t - start) / 2 >= self._schedule.min_step * span and not at_limit

    def _without_sliding(self, unstable: Solution) -> Solution:
        """Tell an instability from a round body's rolling on the ripples of its mesh, and from a contact's sliding."""
        rolling = self._equilibrium.problem.rolling_cells
        if rolling.any() and self._newton.is_stable(unstable, rolling):
            return unstable._replace(negative_pivots=0)
        return unstable._replace(slides=self._newton.is_stable(unstable, np.ones_like(rolling)))

    def _stiffened(self, unstable: Solution, factor: float) -> tuple[Solution, float]:
        """Solve again with more stabilisation. Pivots that then turn positive came from the discretisation."""
        tuning = self._tuning
        raised = factor * self._tuning.raising
        if is_automatic(self._equilibrium.problem) and factor < tuning.largest_factor:
            acceptance = Monotonicity(self._schedule.max_iterations, tuning)
            with suppress(Failure):
                stabilisation = Stabilisation(self._equilibrium, raised, tuning)
                solution = self._newton.solve(unstable.state, acceptance, stabilisation)
                if not solution.negative_pivots:
                    return solution, raised
        return unstable, factor

    def _explained(self, failure: Failure, last: Progress) -> Failure:
        """The last failure, or the limit load if the body has run away or has all but lost its stiffness."""
        if failure.cause in (Cause.IMBALANCE, Cause.MEMORY, Cause.RANGE):
            return failure
        if self._spurious_snaps:
            return Failure(Cause.STABILISATION, failure.place)
        limit = self._unbearable < math.inf
        norm = self._equilibrium.domain.norm
        state = last.state
        earlier = last.earlier
        if earlier and 0 < earlier.t < state.t and self._equilibrium.has_loads:
            rate = norm(state.u - earlier.u) / (state.t - earlier.t)
            limit |= rate > 10 * norm(state.u) / state.t
        if limit:
            return Failure(Cause.LIMIT_LOAD, failure.place)
        if failure.cause is Cause.STALLED or not (self._equilibrium.has_contact and self._equilibrium.has_energy):
            return failure
        touches = [touch for term in self._equilibrium.terms if (touch := term.touch(state))]
        if corners := [touch.place for touch in touches if touch.rubs_on_corner]:
            return Failure(Cause.CORNER, corners[0])
        return Failure(Cause.JUMP, failure.place) if touches and failure.cause is not Cause.INVERSION else failure


def _on_same_branch(solution: Solution, last: State, other: State | None) -> State | None:
    """The state to predict the next step with: `other` if it lies ahead of the solution, or else the last one."""
    if solution.snapped:
        return None
    return other if other and other.t > solution.state.t else last


def _next_load(start: float, target: float, step: float) -> float:
    """The end of the first of the fewest equal steps to the target."""
    parts = math.ceil((target - start) / step - 1e-6)
    return target if parts <= 1 else start + (target - start) / parts
