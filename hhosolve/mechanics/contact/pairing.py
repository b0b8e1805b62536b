"""What a contact term asks of the geometry."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.linalg.blocks import Sparse
from hhosolve.mechanics.terms import Arrays, State


class Slopes(NamedTuple):
    """Derivatives by the surface dofs, for some constraints. `motion` and `normal` are for friction alone."""

    gap: Sparse
    """(constraints, surface dofs). The pressure acts along it."""
    motion: Sparse = None
    normal: Sparse = None
    """Both are (constraints * dim, surface dofs)."""
    drift: Sparse = None
    """The further change of a mean gap as the part that it is taken over changes. No force goes with it."""


@dataclass(frozen=True, eq=False)
class Gaps(ABC):
    """The constraints of a pairing in one state. Vectors are in a frame of the pairing's choice."""

    area: Floats
    """(constraints,): undeformed. It is 0 for one that has nothing to touch."""
    cover: Floats
    """(constraints,): the share of that area which has something opposite. `gap` and `motion` are 0 on the rest."""
    gap: Floats
    normal: Floats
    """(constraints, dim): it points from the other side to the constrained one"""
    motion: Floats
    """(constraints, dim): a relative position, whose change since the last commit is the relative motion"""
    ready: Mask
    """Which constraints may close now."""
    deepest: float
    """The greatest penetration at any point."""

    @abstractmethod
    def slopes(self, chosen: Ints, friction: bool) -> Slopes: ...

    @abstractmethod
    def curvature(self, chosen: Ints, pressure: Floats, traction: Floats) -> Sparse:
        """The second derivative of the sum of pressure * gap + traction . motion, over some constraints."""

    def on_other_side(self, force: Floats) -> tuple[Ints, Floats]:
        """The faces of rubber that the constraints press on, and each one's share of their normal `force`."""
        return np.zeros(0, dtype=np.int64), np.zeros(0)


class Pairing(ABC):
    """Constraints that keep one surface out of another. Their number is fixed."""

    is_dear = False
    """Whether the slopes of open constraints cost a good part of an iteration."""
    faces: Ints
    """The faces that bear the constraints, the same number on each. There are none if a rigid body bears them."""
    length: Floats
    """(constraints,): the size of the cells there"""
    cells: Ints
    """(constraints,): a cell of the softer side there"""
    places: Floats
    """(constraints, dim): where they are in the undeformed body"""
    to_points: Floats
    """(points, constraints of a face): from a face's values to those at the points of `contact_rule`"""

    @abstractmethod
    def gaps(self, state: State) -> Gaps: ...

    @abstractmethod
    def reach(self, start: State, end: State, closed: Mask) -> Floats:
        """(constraints,): the share of the way to `end` that each allows, so that nothing passes through anything."""

    def penetration(self, state: State, gaps: Gaps) -> float:
        """The greatest depth of one surface in the other, given the state's `gaps`."""
        return gaps.deepest

    def search(self, state: State) -> Arrays:
        """The pairing's entries of `State.sets` for a state that has moved."""
        return {}

    def anchors(self, state: State) -> Arrays:
        """The pairing's entries of `State.history` for a converged state."""
        return {}

    def links(self, state: State) -> Sparse | None:
        """A matrix on the surface dofs, nonzero where the tangent may soon have entries outside the cells' pattern."""
        return None

    def step_error(self, before: State, after: State, closed: Mask) -> float:
        """As `Term.step_error`, for the `motion` of the constraints that are `closed`."""
        return 0.0
