"""The rules that judge an update: a trust region on the energy, or a test on the residual where there is no energy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hhosolve.mechanics.terms import State
from hhosolve.solve.failure import Cause, Failure
from hhosolve.solve.iterate import Iterate
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.tuning import Tuning


class Acceptance:
    """Takes every safe update, until the iterations are used up. One instance serves one attempt at a load."""

    def __init__(self, max_iterations: int, tuning: Tuning) -> None:
        self.max_iterations = max_iterations
        self._tuning = tuning
        self.radius = np.inf
        """The largest change of F that an update may make."""
        self.snapped = False
        """Whether the iteration has crossed unstable states."""
        self.descent = 0.0
        """The mean change of F along which a descent has lowered the energy."""
        self.sizes: list[float] = []
        """Of all updates so far."""
        self._first = 0

    @property
    def descending(self) -> bool:
        """Whether updates are bounded."""
        return bool(self.radius < np.inf)

    @property
    def positive(self) -> bool:
        """Whether the next tangent must be positive."""
        return self.descending

    def shifts(self) -> Iterator[float]:
        """The shifts of the tangent to try in turn."""
        yield 0.0

    def admits(self, line: SearchLine) -> bool:
        """Whether to go along a new line at all, rather than to ask for another from the same state."""
        self.sizes.append(line.size)
        return True

    def review(self, line: SearchLine, length: float, trial: Iterate) -> Iterate:
        """The iterate to go on from, after a step of some length has reached `trial`."""
        return trial

    def check_progress(self, line: SearchLine, state: State) -> None:
        """Raise `Failure` if the attempt is to be given up. The count starts anew when the equations have changed."""
        if state.changes != line.start.changes:
            self._first = len(self.sizes)
        if len(self.sizes) - self._first >= self.max_iterations:
            raise Failure(Cause.INVERSION if line.safe < 1 else Cause.ITERATIONS, line.place)

    def _diverges(self) -> bool:
        sizes = self.sizes[self._first :]
        stagnant = len(sizes) >= 4 and min(sizes[-2:]) > self._tuning.contraction * min(sizes[1:-2])
        return stagnant and sizes[-1] > sizes[-2] / 2


class Monotonicity(Acceptance):
    """Gives up as soon as the residual stops shrinking, since a shorter load step is then cheaper.

    The residual is measured through the tangent, by the size of the update: this is Deuflhard's natural monotonicity.
    Its plain norm would not do, because that rises and falls with the lagged pressure while the iteration converges.
    """

    def check_progress(self, line: SearchLine, state: State) -> None:
        super().check_progress(line, state)
        if self._diverges():
            raise Failure(Cause.INVERSION if line.safe < 1 else Cause.DIVERGENCE, line.place)


class Descent(Acceptance):
    """Takes Newton's updates until it is bounded. From then on the tangent is shifted until it is positive."""

    def __init__(self, max_iterations: int, tuning: Tuning) -> None:
        super().__init__(max_iterations, tuning)
        self._shift = self._next_shift = 0.0

    def shifts(self) -> Iterator[float]:
        least, greatest = self._tuning.shifts
        self._shift = self._next_shift if 4 * self._next_shift > least else 0.0
        while self._shift <= greatest:
            yield self._shift
            self._shift = max(4 * self._shift, 10 * least)

    def check_progress(self, line: SearchLine, state: State) -> None:
        if self.descent > self._tuning.longest_descent:
            raise Failure(Cause.DIVERGENCE, line.place)
        super().check_progress(line, state)

    def _bound(self) -> None:
        self.radius = self._tuning.largest_radius
        self.max_iterations *= self._tuning.patience


class TrustRegion(Descent):
    """A descent on the energy, which passes a snap-through and ends in a stable state.

    While Newton's updates shrink, the region is unbounded and the energy is not evaluated. So an old factor can serve,
    and an unstable equilibrium is found and reported. After the first update that does not shrink, the tangent is
    shifted until it is positive and the region bounds the change of F. The energy may then rise for a few steps, as in
    a watchdog method; if it stays up, the iteration returns to its best state with a smaller radius.
    """

    def __init__(self, max_iterations: int, tuning: Tuning, bounded: bool = False) -> None:
        super().__init__(max_iterations, tuning)
        self._best: Iterate | None = None
        self._rises = 0
        self._first_rise = 0.0
        if bounded:
            self._bound()

    def admits(self, line: SearchLine) -> bool:
        super().admits(line)
        self._next_shift = self._shift / 4
        self.snapped |= self._shift > 0
        sizes = self.sizes[self._first :]
        grows = len(sizes) >= 2 and line.size > max(sizes[-2], 2 * self._tuning.negligible_update)
        if self.descending or not (grows or self._diverges()):
            return True
        self._bound()
        return False

    def review(self, line: SearchLine, length: float, trial: Iterate) -> Iterate:
        if not self.descending:
            return trial
        step = length * line.largest
        best = self._best
        if best is None or step < self._tuning.negligible_update or _lower(line, trial, best):
            self._best = trial if trial.residual.constrained else None
            self._rises = 0
            self.radius = min(2 * self.radius, self._tuning.largest_radius)
            self.descent += length * line.size
            return trial
        if not self._rises:
            self._first_rise = step
        self._rises += 1
        if self._rises < self._tuning.rises:
            return trial
        self._rises = 0
        self.radius = self._first_rise / 4
        return best

    def check_progress(self, line: SearchLine, state: State) -> None:
        if state.changes != line.start.changes:
            self._best = None
        super().check_progress(line, state)


def _lower(line: SearchLine, trial: Iterate, best: Iterate) -> bool:
    """Whether the energy has fallen, with the same stabilisation parameter in both states."""
    return line.energy(trial.state) < line.energy(replace(best.state, beta=trial.state.beta))
