"""Splitting elements into simplices, so that neighbours agree on the faces that they share."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.mesh.raw import Block

_HALVES = np.array([[0, 1, 2], [0, 2, 3]])
_SLIVER = 1e-3
"""A piece below this fraction of its element's mean piece makes the split a bad one."""


def split_cells(points: Floats, block: Block) -> tuple[Floats, Ints, Ints]:
    """Returns the points with any new ones appended, the simplices, and the element that each came from."""
    if block.kind.corners == block.kind.dim + 1:
        return points, block.corners, np.arange(len(block.nodes))
    if block.kind.dim == 2:
        return points, *_flatten(_split_quadrilaterals(points, block.corners))
    return _split_solids(points, block)


def split_faces(faces: Ints) -> tuple[Ints, Ints]:
    """The simplices into which `split_cells` turns faces (faces, corners), and the face that each came from."""
    return _flatten(_triangulate(faces))


def _triangulate(faces: Ints) -> Ints:
    """(faces, pieces, corners). A quadrilateral is cut through its lowest vertex, which both its cells can tell."""
    if faces.shape[1] < 4:
        return faces[:, None]
    return _halve(faces, faces.argmin(axis=1))


def _halve(quadrilaterals: Ints, corner: Ints) -> Ints:
    """(quadrilaterals, 2, 3): the triangles beside the diagonal through the given corner of each."""
    return np.take_along_axis(quadrilaterals, (corner[:, None] + np.arange(4)) % 4, axis=1)[:, _HALVES]


def _split_quadrilaterals(points: Floats, corners: Ints) -> Ints:
    """In the plane either diagonal conforms. The one through the widest angle suits a dart too."""
    positions = points[corners] @ np.array([1, 1j])
    ahead = np.roll(positions, -1, axis=1) - positions
    behind = np.roll(positions, 1, axis=1) - positions
    sense = np.sign(((positions[:, 2] - positions[:, 0]).conj() * (positions[:, 3] - positions[:, 1])).imag)
    angles = (sense[:, None] * np.angle(ahead.conj() * behind)) % (2 * np.pi)
    return _halve(corners, angles.round(6).argmax(axis=1))


def _split_solids(points: Floats, block: Block) -> tuple[Floats, Ints, Ints]:
    """Join each element's lowest vertex to the faces that it is not on.

    The faces that it is on are cut through it, so every face is cut as `_triangulate` cuts it. An element that is too
    distorted to be seen whole from that vertex is split from a new one at its centre.
    """
    corners = block.corners
    skin = np.concatenate([_triangulate(corners[:, face]) for face in block.kind.faces], axis=1)
    apex = corners.min(axis=1)
    pieces = _cone(apex, skin)
    volumes = np.linalg.det(points[pieces[..., 1:]] - points[pieces[..., :1]])
    real = _has_distinct_corners(pieces)
    total = volumes.sum(axis=1, keepdims=True)
    distorted = (real & (volumes * total * real.sum(axis=1, keepdims=True) < _SLIVER * total**2)).any(axis=1)
    apex[distorted] = len(points) + np.arange(distorted.sum())
    return np.concatenate([points, points[corners[distorted]].mean(axis=1)]), *_flatten(_cone(apex, skin))


def _cone(apex: Ints, skin: Ints) -> Ints:
    return np.concatenate([np.broadcast_to(apex[:, None, None], (*skin.shape[:2], 1)), skin], axis=2)


def _has_distinct_corners(pieces: Ints) -> Mask:
    return np.diff(np.sort(pieces, axis=-1), axis=-1).min(axis=-1) > 0


def _flatten(pieces: Ints) -> tuple[Ints, Ints]:
    """List (elements, pieces, corners) with each piece's element. Pieces with a repeated vertex are left out."""
    real = _has_distinct_corners(pieces)
    return pieces[real], np.nonzero(real)[0]
