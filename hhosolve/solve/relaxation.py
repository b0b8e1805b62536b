"""The rule that judges updates with contact, where friction leaves no energy to descend on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hhosolve.solve.acceptance import Descent
from hhosolve.solve.iterate import Iterate, evaluate
from hhosolve.solve.search_line import SearchLine
from hhosolve.solve.tuning import Tuning


class Relaxation(Descent):
    """Pseudo-transient continuation: the shift is a viscosity, under which the body creeps through a jump.

    It is chosen so that updates stay short and can be taken whole, since a part of one does not meet the contact law.
    Once the body has gone far, friction is measured from each iterate and not from the start of the step. It then
    opposes every update, so the iteration loses energy and cannot cycle.

    When its updates have become short and shrink, Newton's own are tried again, to land on the equilibrium. Loads with
    an unsymmetric tangent may keep a stable state from ever looking positive.
    """

    def __init__(self, max_iterations: int, tuning: Tuning) -> None:
        super().__init__(max_iterations, tuning)
        self._last: SearchLine | None = None
        self._travel = self._last_shift = 0.0
        self._landing, self._near = False, tuning.small_update

    @property
    def descending(self) -> bool:
        return super().descending and not self._landing

    def shifts(self) -> Iterator[float]:
        if self._landing:
            yield 0.0
            self._miss_landing()
        for tries, shift in enumerate(super().shifts()):
            if tries and not self.descending:
                self._bound()
            yield shift

    def admits(self, line: SearchLine) -> bool:
        super().admits(line)
        tuning, last = self._tuning, self._last
        shrinks = last is None or line.largest < last.largest
        if self._landing and not (shrinks or (self._last_shift and line.largest < tuning.creep / 2)):
            self._miss_landing()
            return False
        wild = line.largest > tuning.largest_radius and (self.descending or not shrinks)
        if self.radius == np.inf and (wild or self._diverges()):
            self._bound()
        if self.descending:
            (least, greatest), excess = tuning.viscosities, line.largest / tuning.creep
            if wild and self._shift < greatest:
                self._next_shift = min(max(self._shift, least) * 2 * excess, greatest)
                return False
            self._next_shift = 2 * max(self._shift, least) if self._rebounds(line) else self._shift * min(max(excess, 1 / 4), 1)
        self._last, self._last_shift = line, self._shift * self.descending
        self._landing |= self.descending and shrinks and line.largest < self._near
        return True

    def _miss_landing(self) -> None:
        self._landing, self._near = False, self._near / 4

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
        dot, before = line.equilibrium.domain.dot, self._last.increment.u
        return dot(line.increment.u, before) < -dot(before, before) / 2
