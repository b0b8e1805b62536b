"""Flat faces of the surface as they are seen along the normals of other flat faces, and how that picture moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.mechanics.contact.projection import inverse
from hhosolve.mesh import mapping


class Shadows(NamedTuple):
    """Pairs of a first face and a second one. With d = dim - 1:

    A derivative is (..., 2, dim, dim): by the corners of the first face, and by those of the second.
    """

    groups: Ints
    faces: Ints
    frames: Floats
    """(pairs, 2, dim, dim): the `face_frames` of both"""
    corners: Floats
    """(pairs, d + 1, d): the second face's corners in the coordinates of the first"""
    heights: Floats
    """(pairs, d + 1): their distances in front of it"""

    def take(self, chosen: Ints | Mask) -> Shadows:
        return Shadows(*(part[chosen] for part in self))  # type: ignore[arg-type]

    def locate(self, points: Floats) -> Floats:
        """(pairs, n, d + 1): the barycentric coordinates in the second face of points (pairs, n, d) of the first."""
        return mapping.barycentric((points - self.corners[:, :1]) @ inverse(self.corners[:, 1:] - self.corners[:, :1]))

    def heights_at(self, points: Floats) -> Floats:
        """(pairs, n)"""
        return (self.locate(points) @ self.heights[..., None])[..., 0]

    def gradients(self) -> Floats:
        """(pairs, d + 1, d): those of `locate`"""
        return _barycentric_gradients(inverse(self.corners[:, 1:] - self.corners[:, :1]).swapaxes(1, 2))

    def cosines(self) -> Floats:
        """(pairs,): the product of the two normals"""
        return np.einsum("ni,ni->n", self.frames[:, 0, -1], self.frames[:, 1, -1])

    def cosine_slopes(self) -> Floats:
        normals = self.frames[:, :, -1]
        return -(_barycentric_gradients(self.frames[:, :, :-1]) @ normals[:, ::-1, :, None]) * normals[:, :, None]

    def slopes(self, points: Floats, direction: Floats) -> Floats:
        """(pairs, n, ...): how the second face moves past the lines of sight from some points, in one direction each.

        `points` are (pairs, n, d) and `direction` is (pairs, dim). A line moves with its point and turns with its face.
        """
        slopes = np.stack([-mapping.barycentric(points), self.locate(points)], axis=2)[..., None]
        slopes = slopes * direction[:, None, None, None]
        turning = (_barycentric_gradients(self.frames[:, 0, :-1]) @ direction[..., None]) * self.frames[:, 0, -1:]
        slopes[:, :, 0] += self.heights_at(points)[..., None, None] * turning[:, None]
        return slopes

    def height_slopes(self, points: Floats) -> Floats:
        """Of the height at one corner (pairs, d) of each overlap, which stays on the d sides that meet there."""
        d = points.shape[1]
        second = self.gradients()
        first = np.broadcast_to(_barycentric_gradients(np.eye(d)), second.shape)
        distances = np.hstack([mapping.barycentric(points), self.locate(points[:, None])[:, 0]])
        sides = np.argsort(np.abs(distances), axis=1)[:, :d, None]
        across = np.take_along_axis(np.hstack([first, second]), sides, axis=1)
        rise = self.heights[:, None] @ second @ np.linalg.pinv(across, 1e-6) @ (across * (sides <= d))
        direction = self.frames[:, 0, -1] - (rise @ self.frames[:, 0, :-1])[:, 0]
        return self.slopes(points[:, None], direction)[:, 0]


def _barycentric_gradients(gradients: Floats) -> Floats:
    """(..., d + 1, n), from the gradients (..., d, n) of the reference coordinates."""
    return np.concatenate([-gradients.sum(axis=-2, keepdims=True), gradients], axis=-2)
