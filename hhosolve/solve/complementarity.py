"""The contact law, solved whole against a solid that is linear.

Semismooth Newton steps come first. If they stop gaining, the law's kinks are rounded, and then sharpened in stages.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.mechanics.coulomb import Coulomb, LinearLaw

_UNDECIDED = 1e-6
"""A constraint this near to a kink of the law, over the largest force, might go either way."""
_PATIENCE = 3
"""The semismooth steps in a row that may fail to lower the least residual so far."""
_WIDEST, _SHARPENING = 0.3, 8
"""The first smoothing over the largest force, and its ratio from one stage to the next."""
_MOST_STEPS = 60
_SHORTEST = 1e-8
"""Of a line search."""
_ROUND_OFF = 1e-12
_STALLED, _STALLED_ROUND_OFF = 1e-2, 1e-7
"""A misfit that no longer falls is left to Newton's method, if it is this small beside the change or the forces."""


class Point(NamedTuple):
    """Forces and values in the scaling of `Coulomb`."""

    forces: Floats
    values: Floats

    def take(self, chosen: Ints) -> Point:
        return Point(self.forces[chosen], self.values[chosen])

    def replaced(self, chosen: Ints, part: Point) -> Point:
        forces, values = self.forces.copy(), self.values.copy()
        forces[chosen], values[chosen] = part
        return Point(forces, values)

    def towards(self, other: Point, length: float) -> Point:
        return Point(*(mine + length * (its - mine) for mine, its in zip(self, other, strict=True)))


Respond = Callable[[LinearLaw], Point]
"""The solid's equilibrium under a linear law."""


class Unsettled(Exception):
    """No forces were found that suit both the law and the solid."""


def misfit(law: Coulomb, point: Point, smoothing: float = 0.0) -> float:
    return float(np.linalg.norm(point.forces - law.project(*point, smoothing)))


def is_settled(law: Coulomb, point: Point, start: Point, tolerance: float, stalled: bool = False) -> bool:
    """Whether the misfit is small beside the change of the forces. Less will do if round-off has `stalled` it."""
    change = np.linalg.norm(point.forces - start.forces)
    size = np.linalg.norm(point.forces)
    of_change = _STALLED if stalled else tolerance
    of_size = _STALLED_ROUND_OFF if stalled else _ROUND_OFF
    allowed = of_change * change + of_size * size
    return bool(misfit(law, point) <= allowed + law.noise * np.sqrt(len(point.forces)))


def _first_model(law: Coulomb, start: Point) -> LinearLaw:
    """The linear law to begin with. It gives an undecided constraint a soft spring, and leaves the others exact."""
    return law.linearised(*start, _UNDECIDED * np.abs(start.forces).max())


def settle(law: Coulomb, start: Point, respond: Respond, tolerance: float) -> Point:
    """The point of the solid that meets the law, which is the last that `respond` gave. `start` need not be one."""
    best = point = respond(_first_model(law, start))
    least = np.inf
    idle = 0
    for _ in range(_MOST_STEPS):
        size = misfit(law, point)
        if is_settled(law, point, start, tolerance, stalled=size >= least and idle == _PATIENCE - 1):
            return point
        if size < least:
            best = point
            least = size
            idle = 0
        else:
            idle += 1
        if idle == _PATIENCE:
            break
        point = respond(law.linearised(*point))
    return _by_smoothing(law, start, best, respond, tolerance)


def _by_smoothing(law: Coulomb, start: Point, best: Point, respond: Respond, tolerance: float) -> Point:
    widest = smoothing = _WIDEST * max(np.abs(start.forces).max(), np.abs(law.project(*best)).max())
    point = respond(law.linearised(*start, smoothing))
    for _ in range(_MOST_STEPS):
        target = respond(law.linearised(*point, smoothing))
        if is_settled(law, target, start, tolerance, stalled=smoothing < _UNDECIDED * widest):
            return target
        before = misfit(law, point, smoothing)
        length = 1.0
        while not misfit(law, point.towards(target, length), smoothing) <= (1 - length / 100) * before:
            length /= 2
            if length < _SHORTEST:
                raise Unsettled
        point = point.towards(target, length)
        while smoothing and misfit(law, point, smoothing) < smoothing:
            smoothing /= _SHARPENING
    raise Unsettled
