"""The rule that judges updates with contact, where friction leaves no energy to descend on."""

from __future__ import annotations

from collections.abc import Iterator

from hhosolve.solve.acceptance import Descent
from hhosolve.solve.iterate import Iterate, evaluate
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.tuning import Tuning


class Relaxation(Descent):
    """Pseudo-transient continuation: the shift is a viscosity, under which the body creeps through a jump.

    It is chosen so that updates stay short and can be taken whole, since a part of one does not meet the contact law.
    Once the body has gone far, friction is measured from each iterate and not from the start of the step. It then
    opposes every update, so the iteration loses energy and cannot cycle.

    Once updates are short and shrink, the tangent need not be positive until one goes wrong. The symmetric part of a
    fluid's tangent may never be, and a shift that made it so would slow the body to a crawl.
    """

    def __init__(self, max_iterations: int, tuning: Tuning) -> None:
        super().__init__(max_iterations, tuning)
        self._last: SearchLine | None = None
        self._travel = 0.0
        self._calm = False
        self._creep = tuning.creep

    @property
    def positive(self) -> bool:
        return self.descending and not self._calm

    def shifts(self) -> Iterator[float]:
        for shift in super().shifts():
            yield shift
            self._calm = False
            if not self.descending:
                self._bound()

    def admits(self, line: SearchLine) -> bool:
        super().admits(line)
        tuning = self._tuning
        shrinks = self._last is None or line.largest < self._last.largest
        wild = line.largest > tuning.largest_radius and (self.descending or not shrinks)
        if not self.descending and (wild or self._diverges()):
            self._bound()
        if self.descending:
            least, greatest = tuning.viscosities
            excess = line.largest / self._creep
            if wild and self._shift < greatest:
                self._next_shift = min(2 * excess * max(self._shift, least), greatest)
                self._calm = False
                return False
            if self._rebounds(line):
                self._next_shift = 2 * max(self._shift, least)
                self._calm = False
                self._creep = max(self._creep / 2, tuning.small_update)
            else:
                self._next_shift = self._shift * min(max(excess, 1 / 4), 1)
                self._calm |= shrinks and line.largest < tuning.small_update
        self._last = line
        return True

    def review(self, line: SearchLine, length: float, trial: Iterate) -> Iterate:
        if not self.descending:
            return trial
        self.descent += length * line.size
        self._travel += length * line.largest
        self.snapped = self._travel > self._tuning.jump
        return evaluate(line.equilibrium, line.equilibrium.slid(trial.state)) if self.snapped else trial

    def _rebounds(self, line: SearchLine) -> bool:
        """Whether an update undoes most of the one before."""
        if self._last is None:
            return False
        dot = line.equilibrium.domain.dot
        before = self._last.increment.u
        return dot(line.increment.u, before) < -dot(before, before) / 2
