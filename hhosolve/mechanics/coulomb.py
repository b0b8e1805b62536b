"""Signorini's and Coulomb's conditions as one equation, z = project(z - w - compliance z), after Alart and Curnier.

Each constraint has forces z and values w: the pressure and the gap first, then the friction and the slip along each
tangent. Both are scaled to the root of an energy, so that the solid's stiffness between them is about 1. The projection
keeps the pressure positive, and the friction within its bound. The compliance is the inverse of a stiff penalty.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask

_TINY = 1e-150
"""The least smoothing. It keeps 0 / 0 out of a constraint that bears nothing."""


class LinearLaw(NamedTuple):
    """by_forces z + by_values w = constant, with square blocks for each constraint."""

    by_forces: Floats
    by_values: Floats
    constant: Floats

    @property
    def stiffness(self) -> Floats:
        """Less the derivative of the forces by the values. It holds the penalty, so it magnifies errors."""
        return self._inverse @ self.by_values

    def forces(self, w: Floats) -> Floats:
        return times(self._inverse, self.constant - times(self.by_values, w))

    @property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.by_forces).astype(float, copy=False)


class Coulomb(NamedTuple):
    """Forces and values are (constraints, 1) if there is no friction at all, and else (constraints, dim)."""

    friction: Floats
    """(constraints,)"""
    compliance: Floats
    noise: float = 0.0
    """The round-off in a value."""

    def take(self, chosen: Ints) -> Coulomb:
        return Coulomb(self.friction[chosen], self.compliance[chosen], self.noise)

    def project(self, z: Floats, w: Floats, smoothing: float = 0.0) -> Floats:
        """The forces that the law asks for. `smoothing` rounds its kinks over about that range of a force."""
        trial = self._trial(z, w)
        pressure = _ramp(trial[:, 0], smoothing)[0]
        share = _clip(np.linalg.norm(trial[:, 1:], axis=1), self.friction * pressure, smoothing)[0]
        return np.column_stack([pressure, share[:, None] * trial[:, 1:]])

    def linearised(self, z: Floats, w: Floats, smoothing: float = 0.0) -> LinearLaw:
        trial = self._trial(z, w)
        identity = np.eye(z.shape[1])
        pressure, closing = _ramp(trial[:, 0], smoothing)
        size = np.linalg.norm(trial[:, 1:], axis=1)
        way = trial[:, 1:] / np.maximum(size, _TINY)[:, None]
        share, by_size, by_bound = _clip(size, self.friction * pressure, smoothing)

        slope = share[:, None, None] * identity
        slope[:, 0, 0] = closing
        slope[:, 1:, 0] = (by_bound * self.friction * closing)[:, None] * way
        slope[:, 1:, 1:] += (by_size - share)[:, None, None] * way[:, :, None] * way[:, None]
        projected = np.column_stack([pressure, share[:, None] * trial[:, 1:]])
        return LinearLaw(identity - slope * (1 - self.compliance[:, None]), slope, projected - times(slope, trial))

    def closed(self, z: Floats, w: Floats) -> Mask:
        """Which gaps the law holds closed. Surfaces that touch to round-off count."""
        return self._trial(z, w)[:, 0] >= -self.noise

    def _trial(self, z: Floats, w: Floats) -> Floats:
        return z - w - self.compliance * z


def times(blocks: Floats, vectors: Floats) -> Floats:
    return np.einsum("nij,nj->ni", blocks, vectors)


def _ramp(x: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """max(x, 0), and its slope."""
    root = np.hypot(x, 2 * smoothing)
    return (x + root) / 2, (1 + x / np.maximum(root, _TINY)) / 2


def _clip(size: Floats, bound: Floats, smoothing: float) -> tuple[Floats, Floats, Floats]:
    """min(size, bound) / size, and the slopes of that minimum by the size and by the bound."""
    outer, inner = (np.hypot(x, max(2 * smoothing, _TINY)) for x in (size + bound, size - bound))
    far = (size + bound) / outer
    near = (size - bound) / inner
    return 2 * bound / (outer + inner), (far - near) / 2, (far + near) / 2
