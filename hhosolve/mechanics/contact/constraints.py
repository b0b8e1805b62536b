"""The constraints of one contact in one state: their forces, and their part in a linearisation."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Mask
from hhosolve.linalg.blocks import Sparse, diagonal
from hhosolve.mechanics.conditions import Conditions
from hhosolve.mechanics.contact.pairing import Gaps, Slopes
from hhosolve.mechanics.coulomb import Coulomb, times

_STICK = 0.1
"""The tangential penalty over the normal one."""


class Properties(NamedTuple):
    """Arrays are by constraint."""

    friction: float
    penalty: Floats
    stiffness: Floats
    """The shear modulus over `length`: about the pressure that closes a unit gap."""
    length: Floats
    touch: float
    """The round-off in a gap."""
    rubbing: bool
    """Whether any contact of the problem has friction. Then all have tangential forces, if only zeros."""

    def elastic_slip(self, traction: Floats) -> Floats:
        return -traction / (_STICK * self.penalty[:, None])


class Constraints:
    """Pressures and tractions are per undeformed area. `multipliers` holds both, as (constraints, 1 + dim)."""

    def __init__(self, properties: Properties, gaps: Gaps, gap: Floats, motion: Floats, multipliers: Floats) -> None:
        """`gap` is without the overlap that is left, and `motion` is the relative one since the last commit."""
        self._properties = properties
        self.gaps = gaps
        self.gap = gap
        self.motion = motion
        self.pressure = np.maximum(multipliers[:, 0], 0) * (gaps.area > 0)
        self.traction = tangential(multipliers[:, 1:], gaps.normal) * (self.pressure > 0)[:, None]
        self.possible = np.flatnonzero((gaps.area > 0) & (gaps.ready | (self.pressure > 0)))
        """The constraints that may be closed. All else here is for them alone."""
        self._area = gaps.area[self.possible]
        self._normal = gaps.normal[self.possible]
        self._root = np.sqrt(self._area * properties.stiffness[self.possible])[:, None]
        self._width = gaps.normal.shape[1] if properties.rubbing else 1

    @cached_property
    def force(self) -> Floats:
        """On the surface dofs."""
        force = (self._area * self.pressure[self.possible]) @ self._slopes.gap
        if self._properties.friction:
            force += (self._area[:, None] * self.traction[self.possible]).ravel() @ self._slopes.motion
        return force

    @property
    def mismatch(self) -> float:
        """The square of the forces by which the constraints miss the law."""
        forces = self._scaled(self.pressure, self.traction)
        return float(np.sum((self._root * (forces - self._law(self._width).project(forces, self._values))) ** 2))

    @property
    def slid(self) -> Floats:
        """(constraints,): the length of slip since the last commit"""
        slip = tangential(self.motion, self.gaps.normal) - self._properties.elastic_slip(self.traction)
        return np.linalg.norm(slip, axis=1) * (self.pressure > 0)

    def misplaced_work(self, then: Constraints) -> float:
        """About the error of friction's work in the step from `then`, for being taken at the step's end alone.

        Friction turns only at once. It also acts on a point that lands from the start of the step, and so on its way
        along the surface before it landed.
        """
        was_closed = then.pressure > 0
        was_open = ~was_closed & (then.gaps.area > 0)
        way_in = was_open * np.maximum(then.gap, 0) * self._obliqueness(then, was_open & (self.pressure == 0))
        growth = np.divide(self.pressure, then.pressure, out=np.zeros(len(way_in)), where=was_closed)
        turned = np.linalg.norm(self.traction - growth[:, None] * then.traction, axis=1) * was_closed
        return float(self.gaps.area @ (np.linalg.norm(self.traction, axis=1) * way_in + turned * self.slid)) / 2

    def _obliqueness(self, then: Constraints, flying: Mask) -> float:
        """A bound, up to 1, on the way along the surface over the way towards it: twice that of the next to land."""
        near = flying & (self.gap < self._properties.length / 2) & (self.gaps.area > 0)
        along = np.linalg.norm(tangential(self.motion - then.motion, self.gaps.normal), axis=1)[near].sum()
        towards = np.abs(then.gap - self.gap)[near].sum()
        return float(2 * along / towards) if 2 * along < towards else 1.0

    def conditions(self, key: str, glued: Mask | None) -> Conditions:
        """The constraints that are `glued` count as having friction, for a test of stability."""
        width = self._width if glued is None else self._normal.shape[1]
        law = self._law(width)
        forces = self._scaled(self.pressure, self.traction)
        values = self._values
        slopes = self._slopes
        if glued is not None and not self._properties.friction:
            slopes = self.gaps.slopes(self.possible, friction=True)
            forces, values = (each[:, :1] * np.eye(1, width) for each in (forces, values))
            law = law._replace(friction=glued[self.possible].astype(float))

        to_gap = self._root[:, None] * np.eye(width, 1)
        acting = diagonal(to_gap) @ slopes.gap
        if slopes.motion is not None:
            acting += diagonal(self._root[:, None] * self._tangents) @ slopes.motion
        derivative = acting
        if slopes.drift is not None:  # an open gap would seem to close as the part that it is taken over shrinks
            derivative = derivative + diagonal((forces[:, :1] > 0)[:, None] * to_gap) @ slopes.drift
        if slopes.normal is not None:  # the tangents turn into the relative motion
            across = np.einsum("ni,ni->n", self._normal, self.motion[self.possible])[:, None]
            derivative = derivative - diagonal((across * self._root)[:, None] * self._tangents) @ slopes.normal
        sizes = self._root[:, 0] * self._properties.length[self.possible]
        return Conditions(law, forces, values, sizes, acting, derivative, lambda z: {key: self._unscaled(z)})

    def curvature(self) -> Sparse:
        """The derivative of `force` on the surface dofs, with the pressures and tractions fixed."""
        closed = np.flatnonzero(self.pressure)
        area = self.gaps.area[closed]
        return self.gaps.curvature(closed, area * self.pressure[closed], area[:, None] * self.traction[closed])

    def turning(self) -> Sparse:
        """The stiffness that comes of the tractions turning with their tangent planes."""
        blocks = self._area[:, None, None] * self._normal[:, :, None] * self.traction[self.possible, None]
        return Sparse(self._slopes.motion.T @ (diagonal(blocks) @ self._slopes.normal))

    @cached_property
    def _slopes(self) -> Slopes:
        return self.gaps.slopes(self.possible, bool(self._properties.friction))

    @cached_property
    def _tangents(self) -> Floats:
        """(possible, dim, dim): a row of zeros in the normal's place, and then orthonormal tangents"""
        normal = self._normal
        if normal.shape[1] == 2:
            return np.stack([0 * normal, normal[:, ::-1] * [-1, 1]], axis=1)
        first = np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        return np.stack([0 * normal, first, np.cross(normal, first)], axis=1)

    @cached_property
    def _values(self) -> Floats:
        return self._root * self._in_frames(self.gap, self.motion * bool(self._properties.friction))

    def _law(self, width: int) -> Coulomb:
        properties = self._properties
        compliance = (properties.stiffness / properties.penalty)[self.possible, None] / np.array([1, _STICK, _STICK])
        friction = np.full(len(self.possible), float(properties.friction))
        return Coulomb(friction, compliance[:, :width], properties.touch * self._root.max())

    def _scaled(self, pressure: Floats, traction: Floats) -> Floats:
        return self._area[:, None] / self._root * self._in_frames(pressure, traction)

    def _in_frames(self, normal: Floats, vectors: Floats) -> Floats:
        components = times(self._tangents, vectors[self.possible])
        components[:, 0] = normal[self.possible]
        return components[:, : self._width]

    def _unscaled(self, forces: Floats) -> Floats:
        local = forces * self._root / self._area[:, None]
        multipliers = np.zeros((len(self.gap), 1 + self._normal.shape[1]))
        multipliers[self.possible, 0] = local[:, 0]
        multipliers[self.possible, 1:] = np.einsum("na,nai->ni", local, self._tangents[:, : self._width])
        return multipliers


def tangential(vectors: Floats, normal: Floats) -> Floats:
    return vectors - normal * np.einsum("ni,ni->n", vectors, normal)[:, None]
