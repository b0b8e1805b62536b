"""One Newton update, with the contact law kept whole inside it: Josephy's method.

A wrong guess of gap, stick or slip then costs no new linearisation. Where the solver can condense the solid on the
constraints that may touch, it costs only a small dense solve. Elsewhere it costs a solve with the sparse matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.linalg.blocks import components
from hhosolve.mechanics.conditions import Conditions
from hhosolve.mechanics.coulomb import Coulomb, LinearLaw
from hhosolve.mechanics.terms import Arrays
from hhosolve.solve.complementarity import Point, Respond, Unsettled, is_settled, misfit, settle
from hhosolve.solve.surface import Surface
from hhosolve.solve.system import System
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch

_FULL = 0.8
"""The share of a dense compliance that the closed constraints may take. The rest is for those that may close."""
_SPARSE_TOLERANCE = 1e-2
"""Of the law, where each try is dear."""
_HELD = 0.99
"""The slope of the law's projection is 1 for a closed gap and for a slip that sticks."""


class Update(NamedTuple):
    u: Floats
    globals: Floats
    multipliers: Arrays
    """At its end."""
    switched: bool = False
    """Whether a contact opens or closes in it."""
    springs: Floats | None = None
    """Those that the system's matrix holds, if the contact problem was condensed."""


class ContactSolver:
    def __init__(self, tuning: Tuning, stopwatch: Stopwatch) -> None:
        self._tuning = tuning
        self._stopwatch = stopwatch
        self.iterations = 0
        """All linear solves so far that tried a status of the constraints."""
        self._status: Mask | None = None
        """What the last sparse matrix held by its penalty. If that changes, an old factor is of no use."""

    def solve(self, system: System, drift: float, positive: bool, tolerance: float, small: bool) -> Update:
        """Prepare a system and solve it. The arguments are those of `System.prepare` and `System.solve`."""
        conditions = system.conditions
        if conditions is None:
            system.prepare(drift, positive)
            return Update(*system.solve(tolerance, small), {})
        held = conditions.held
        tolerance = min(tolerance, self._tuning.linear_tolerance)
        if held.shape[1] * np.count_nonzero(held[:, 0]) < _FULL * system.solver.dense_limit:
            springs = np.where(held, self._tuning.spring, 0.0)
            self._status = None
            system.prepare(np.inf, positive, springs[:, :, None] * np.eye(held.shape[1]))
            if update := self.condensed(system, springs, tolerance):
                return update
        return self._sparse(system, conditions, drift, positive, tolerance)

    def condensed(self, system: System, springs: Floats, tolerance: float) -> Update | None:
        """For a system that is prepared with these springs. None if too many constraints close.

        The compliance comes from the factor, which may be in single precision and lacks the unsymmetric terms. So each
        answer is tried on the solid itself, and the two take turns until they agree.
        """
        conditions = system.conditions
        width = springs.shape[1]
        assert conditions is not None
        law = conditions.law
        start = Point(conditions.forces, conditions.values)
        loads = np.zeros_like(springs)
        chosen = np.zeros(0, dtype=np.int64)
        guess = start
        earlier = np.inf
        for _ in range(self._tuning.most_passes):
            du, dq = system.solve(tolerance, False, loads.ravel() @ conditions.acting)
            values = conditions.after(system.motion(du, dq))
            point = Point(start.forces + loads - springs * (values - start.values), values)
            size = misfit(law, point)
            if is_settled(law, point, start, tolerance, stalled=size > earlier / 2):
                return _update(conditions, du, dq, point)._replace(springs=springs)
            earlier = size

            if not len(chosen) or (np.delete(values[:, 0], chosen) < 0).any():
                needed = (springs[:, 0] > 0) | (start.forces[:, 0] > 0) | law.closed(*guess)
                room = system.solver.dense_limit // width
                if np.count_nonzero(needed) >= _FULL * room:
                    return None
                chosen = self._candidates(values[:, 0] / conditions.sizes, needed, chosen, room)
                compliance = system.compliance(conditions.acting[components(chosen, width)])
                surface = Surface(start.take(chosen), springs[chosen], compliance, loads[chosen], values[chosen])
            surface.learn(values[chosen])
            with self._stopwatch("contact"):
                found = self._settle(law.take(chosen), guess.take(chosen), surface.respond, tolerance / 10)
            loads[chosen] = surface.loads
            guess = start.replaced(chosen, found)
        raise Unsettled

    def _candidates(self, gaps: Floats, needed: Mask, earlier: Ints, room: int) -> Ints:
        """Those that are needed, and as many as have room of the earlier ones and of those with small gaps."""
        wanted = needed | (gaps < np.clip(-gaps.min(), *self._tuning.margins))
        wanted[earlier] = True
        order = np.argsort(np.where(needed, -np.inf, gaps))
        return np.sort(order[wanted[order]][:room])

    def _sparse(self, system: System, conditions: Conditions, drift: float, positive: bool, tolerance: float) -> Update:
        start = Point(conditions.forces, conditions.values)
        updates = list[Floats]()

        def respond(model: LinearLaw) -> Point:
            status = model.by_values.diagonal(axis1=1, axis2=2) > _HELD
            same = self._status is not None and np.array_equal(status, self._status)
            self._status = status
            is_first = not updates
            change = drift if is_first else 0.0
            system.prepare(change if same else np.inf, positive and is_first, model.stiffness)
            loads = model.forces(start.values) - start.forces
            updates[:] = system.solve(tolerance, False, loads.ravel() @ conditions.acting)
            values = conditions.after(system.motion(*updates))
            return Point(model.forces(values), values)

        end = self._settle(conditions.law, start, respond, _SPARSE_TOLERANCE)
        return _update(conditions, updates[0], updates[1], end)

    def _settle(self, law: Coulomb, start: Point, respond: Respond, tolerance: float) -> Point:
        def counted(model: LinearLaw) -> Point:
            self.iterations += 1
            return respond(model)

        return settle(law, start, counted, tolerance)


def _update(conditions: Conditions, du: Floats, dq: Floats, end: Point) -> Update:
    switched = bool((conditions.law.closed(*end) != conditions.held[:, 0]).any())
    return Update(du, dq, conditions.multipliers(conditions.law.project(*end)), switched)
