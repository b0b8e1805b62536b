"""The pieces in which the faces of two surfaces cover each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh import mapping
from hhosolve.mesh.proximity import Balls, face_frames, overlapping
from hhosolve.mesh.record import Mesh

_TOLERANCE = 0.25
"""The default greatest distance between two faces that are joined, over the size of the larger."""


class Overlay(NamedTuple):
    """Simplices that each lie in one face of either surface. With d = dim - 1:"""

    first: Ints
    second: Ints
    """Both are (pieces,): indices into the surfaces' lists of faces."""
    in_first: Floats
    in_second: Floats
    """Both are (pieces, d + 1, d): its corners in each face's reference coordinates."""
    shares: Floats
    """(pieces,): of the first face"""


def overlay(mesh: Mesh, first: Ints, second: Ints, tolerance: float | None = None) -> Overlay:
    """The second surface is projected along the normals of the first, where they face each other within `tolerance`."""
    (corners, frames), (others, other_frames) = _flat(mesh, first), _flat(mesh, second)
    sizes = 2 * Balls.around(corners).radii
    other_sizes = 2 * Balls.around(others).radii
    i, j = overlapping(
        Balls.around(corners, tolerance or _TOLERANCE * sizes), Balls.around(others, _TOLERANCE * other_sizes)
    )
    facing = np.einsum("ni,ni->n", frames[i, -1], other_frames[j, -1]) < -0.5
    i, j = i[facing], j[facing]
    pair, in_first, in_second, shares = cut(((others[j] - corners[i, :1]) @ frames[i].swapaxes(1, 2))[..., :-1])
    i, j = i[pair], j[pair]

    here = mesh.positions(in_first.mean(axis=1, keepdims=True), mesh.faces[first[i]])
    there = mesh.positions(in_second.mean(axis=1, keepdims=True), mesh.faces[second[j]])
    size = np.maximum(sizes[i], other_sizes[j])
    limit = _TOLERANCE * size if tolerance is None else np.maximum(tolerance, 0.01 * size)
    near = np.abs(np.einsum("ni,ni->n", (there - here)[:, 0], frames[i, -1])) <= limit
    return Overlay(i[near], j[near], in_first[near], in_second[near], shares[near])


def cut(shadows: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """The parts of simplices (n, d + 1, d) that lie in the reference simplex, as pieces that are simplices themselves.

    Returns each piece's shadow, its corners in the reference simplex and in the shadow's coordinates, and its share.
    """
    pieces = np.sort(shadows, axis=1).clip(0, 1)[:, None] if shadows.shape[2] == 1 else _triangles(_clipped(shadows))
    shares = np.abs(np.linalg.det(pieces[:, :, 1:] - pieces[:, :, :1]))
    pair, piece = np.nonzero(shares > 1e-13)
    corners = pieces[pair, piece]
    shadows = shadows[pair]
    return (
        pair,
        corners,
        (corners - shadows[:, :1]) @ np.linalg.inv(shadows[:, 1:] - shadows[:, :1]),
        shares[pair, piece],
    )


def _flat(mesh: Mesh, faces: Ints) -> tuple[Floats, Floats]:
    corners = mesh.points[mesh.faces[faces]]
    outwards = corners[:, 0] - mesh.points[mesh.cells[mesh.face_cells[faces, 0]]].mean(axis=1)
    return corners, face_frames(corners, np.sign(np.einsum("ni,ni->n", area_vectors(corners), outwards)))


def _clipped(polygons: Floats) -> Floats:
    """(n, 6, 2): triangles (n, 3, 2) cut to the reference one, after Sutherland and Hodgman. Corners may repeat."""
    for side in range(3):
        count = polygons.shape[1]
        height = mapping.barycentric(polygons)[..., side]
        following, next_height = np.roll(polygons, -1, axis=1), np.roll(height, -1, axis=1)
        crosses = (height >= 0) != (next_height >= 0)
        share = np.divide(height, height - next_height, out=np.zeros_like(height), where=crosses)
        points = np.stack([polygons, polygons + share[..., None] * (following - polygons)], axis=2).reshape(
            -1, 2 * count, 2
        )
        kept = np.stack([height >= 0, crosses], axis=2).reshape(-1, 2 * count)
        order = np.argsort(~kept, axis=1, kind="stable")[:, : count + 1]
        order = np.where(np.take_along_axis(kept, order, axis=1), order, order[:, :1])
        polygons = np.take_along_axis(points, order[..., None], axis=1)
    return polygons


def _triangles(polygons: Floats) -> Floats:
    """(n, triangles, 3, 2): a fan from each convex polygon's first corner."""
    return polygons[:, [[0, n, n + 1] for n in range(1, polygons.shape[1] - 1)]]
