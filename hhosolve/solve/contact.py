"""One Newton update, with the contact law kept whole inside it: Josephy's method.

A wrong guess of gap, stick or slip then costs no new linearisation. Where the solver can condense the solid on the
constraints that may touch, it costs only a small dense solve. Elsewhere it costs a solve with the sparse matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.linalg.blocks import components
from hhosolve.mechanics.contact.conditions import Conditions
from hhosolve.mechanics.contact.law import LinearLaw, times
from hhosolve.mechanics.terms import Arrays
from hhosolve.solve.complementarity import Point, Unsettled, is_settled, misfit, settle
from hhosolve.solve.system import System
from hhosolve.solve.tuning import Tuning
from hhosolve.timing import Stopwatch


class Update(NamedTuple):
    u: Floats
    globals: Floats
    multipliers: Arrays
    """At its end."""
    switched: bool
    """Whether a contact opens or closes in it."""


class Surface:
    """The solid as some constraints feel it, by a dense compliance.

    The solid's matrix holds the closed ones by `springs`. So their forces are those at the start, plus the `loads` on
    that matrix, less the springs' own.
    """

    def __init__(self, start: Point, springs: Floats, compliance: Floats, loads: Floats, values: Floats) -> None:
        """The solid has the `values` under the `loads`."""
        self._start, self.springs, self._compliance = start, springs, compliance
        self._known, self.loads = (loads, values), loads
        self.solves = 0

    def respond(self, model: LinearLaw) -> Point:
        """See `Respond`."""
        (count, width), (known_loads, known_values) = model.constant.shape, self._known
        by_values = model.by_values - model.by_forces * self.springs[:, None]
        known = self._forces(known_loads, known_values)
        rhs = model.constant - times(model.by_forces, known) - times(model.by_values, known_values)
        # An open constraint with no spring has its load given, and leaves the system.
        coupled = np.flatnonzero(by_values.any(axis=(1, 2)))
        rows = (by_values[coupled] @ self._compliance.reshape(count, width, -1)[coupled]).reshape(-1, count * width)
        unknown, change = components(coupled, width), rhs.ravel().copy()
        change[unknown] = 0
        matrix, each = rows.take(unknown, axis=1), np.arange(len(coupled))
        matrix.reshape(len(each), width, len(each), width)[each, :, each] += model.by_forces[coupled]
        try:
            change[unknown] = np.linalg.solve(matrix, rhs.ravel()[unknown] - rows @ change)
        except np.linalg.LinAlgError:
            raise Unsettled from None
        self.solves += 1
        self.loads = known_loads + change.reshape(count, width)
        values = known_values + (self._compliance @ change).reshape(count, width)
        return Point(self._forces(self.loads, values), values)

    def _forces(self, loads: Floats, values: Floats) -> Floats:
        return self._start.forces + loads - self.springs * (values - self._start.values)

    def learn(self, values: Floats) -> None:
        """Take the true values under the latest loads, and correct the compliance by Broyden's update."""
        change = (self.loads - self._known[0]).ravel()
        if change.any():
            defect = (values - self._known[1]).ravel() - self._compliance @ change
            self._compliance += np.outer(defect, change / (change @ change))
        self._known = self.loads, values


class ContactSolver:
    def __init__(self, tuning: Tuning, stopwatch: Stopwatch) -> None:
        self._tuning, self._stopwatch = tuning, stopwatch
        self.iterations = 0
        """All linear solves so far that tried a status of the constraints."""

    def solve(self, system: System, drift: float, positive: bool, tolerance: float, small: bool) -> Update:
        """Prepare a system and solve it. The arguments are those of `System.prepare` and `System.solve`."""
        if (conditions := system.conditions) is None:
            system.prepare(drift, positive)
            return Update(*system.solve(tolerance, small), {}, False)
        tolerance = min(tolerance, self._tuning.linear_tolerance)
        found = self._condensed(system, conditions, drift, positive, tolerance)
        du, dq, end = found or self._sparse(system, conditions, positive, tolerance)
        switched = bool((conditions.law.closed(*end) != conditions.held[:, 0]).any())
        return Update(du, dq, conditions.multipliers(conditions.law.project(*end)), switched)

    def _condensed(
        self, system: System, conditions: Conditions, drift: float, positive: bool, tolerance: float
    ) -> tuple[Floats, Floats, Point] | None:
        """None if too many constraints may touch.

        The compliance comes from the factor, which may be in single precision and lacks the unsymmetric terms. So each
        answer is tried on the solid itself, and the two take turns until they agree.
        """
        law, start = conditions.law, Point(conditions.forces, conditions.values)
        springs, width = self._tuning.spring * conditions.held, start.forces.shape[1]
        wanted = (springs[:, 0] > 0) | (start.forces[:, 0] > 0)
        if width * np.count_nonzero(wanted) >= system.solver.dense_limit:
            return None
        system.prepare(drift, positive, springs[:, :, None] * np.eye(width))
        loads, chosen, guess = np.zeros_like(springs), np.zeros(0, dtype=np.int64), start
        earlier = np.inf
        for _ in range(self._tuning.most_passes):
            du, dq = system.solve(tolerance, False, loads.ravel() @ conditions.acting)
            values = conditions.after(system.motion(du, dq))
            point = Point(start.forces + loads - springs * (values - start.values), values)
            size = misfit(law, point)
            stalled, earlier = size > earlier / 2, size
            if is_settled(law, point, start, tolerance, stalled):
                return du, dq, point
            if not len(chosen) or (values[~wanted, 0] < 0).any():
                gaps = values[:, 0] / conditions.sizes
                wanted |= gaps < np.clip(-gaps.min(), *self._tuning.margins)
                chosen = np.flatnonzero(wanted)
                if width * len(chosen) >= system.solver.dense_limit:
                    return None
                compliance = system.compliance(conditions.acting[components(chosen, width)])
                surface = Surface(_take(start, chosen), springs[chosen], compliance, loads[chosen], values[chosen])
            surface.learn(values[chosen])
            try:
                with self._stopwatch("contact"):
                    found = settle(law.take(chosen), _take(guess, chosen), surface.respond, tolerance / 10)
            finally:
                self.iterations, surface.solves = self.iterations + surface.solves, 0
            loads[chosen], guess = surface.loads, _with(start, chosen, found)
        raise Unsettled

    def _sparse(
        self, system: System, conditions: Conditions, positive: bool, tolerance: float
    ) -> tuple[Floats, Floats, Point]:
        start, updates = Point(conditions.forces, conditions.values), []

        def respond(model: LinearLaw) -> Point:
            self.iterations += 1
            system.prepare(np.inf, positive and not updates, model.stiffness)
            loads = model.forces(start.values) - start.forces
            updates[:] = system.solve(tolerance * 1e-2, False, loads.ravel() @ conditions.acting)
            values = conditions.after(system.motion(*updates))
            return Point(model.forces(values), values)

        end = settle(conditions.law, start, respond, 1e-2)
        return updates[0], updates[1], end


def _take(point: Point, chosen: Ints) -> Point:
    return Point(point.forces[chosen], point.values[chosen])


def _with(point: Point, chosen: Ints, part: Point) -> Point:
    forces, values = point.forces.copy(), point.values.copy()
    forces[chosen], values[chosen] = part
    return Point(forces, values)
