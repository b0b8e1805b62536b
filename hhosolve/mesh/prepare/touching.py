"""Separate bodies: their names, and where they touch without being joined."""

from __future__ import annotations

from itertools import chain

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.record import TOLERANCE, Mesh, format_point, unique_rows
from hhosolve.mesh.surface import Surface

_NARROW = 1e-3
"""A gap below this fraction of the model's size, and below a tenth of the faces beside it, counts as closed."""


def body_name(mesh: Mesh, body: Ints, number: int) -> str:
    """One of the bodies that `body` (cells,) numbers: by the largest region that lies wholly in it, and its centre."""
    inside = body == number
    centre = np.average(mesh.centroids[inside], axis=0, weights=mesh.volumes[inside])
    centre[np.abs(centre) < TOLERANCE * mesh.size] = 0
    regions = [name for name, cells in mesh.regions.items() if inside[cells].all()]
    name = max(regions, key=lambda name: (len(mesh.regions[name]), not name.isdecimal()), default=None)
    return f"{'the body' if name is None else repr(name)} around {format_point(centre)}"


def touching_faces(mesh: Mesh, body: Ints) -> Ints:
    """(pairs, 2): boundary faces that lie against each other, or one that is sunk in a body and a face of that body.

    Faces of two bodies need not match. Within one body only coincident faces are found, as unmerged nodes leave them.
    """
    surface = Surface(mesh)
    pairs = _coincident(surface)
    if body.any():
        owner = body[mesh.face_cells[surface.faces, 0]]
        pairs = np.concatenate([pairs, _facing(surface, owner), _sunk(surface, owner, body)])
    return surface.faces[pairs]


def _coincident(surface: Surface) -> Ints:
    spacing = min(TOLERANCE * surface.mesh.size, 1e-3 * surface.diameters.min())
    place = unique_rows(np.rint((surface.centres - surface.centres[0]) / spacing).astype(np.int64))[1]
    order = np.argsort(place, kind="stable")
    return np.column_stack([order[:-1], order[1:]])[np.diff(place[order]) == 0]


def _facing(surface: Surface, owner: Ints) -> Ints:
    """Pairs of a face and an opposed face of another body whose centre lies on it, to within the faceting of both."""
    centres = surface.centres
    normals = surface.normals
    pairs = _near(surface.corners, centres)
    pairs = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]
    pairs = pairs[normals[pairs].prod(axis=1).sum(axis=1) < -0.5]

    under, over = pairs.T
    corners = surface.corners[under]
    frames = np.concatenate([corners[:, 1:] - corners[:, :1], normals[under, None]], axis=1).transpose(0, 2, 1)
    local = np.linalg.solve(frames, (centres[over] - corners[:, 0])[..., None])[..., 0]
    within = (local[:, :-1] >= -1e-9).all(axis=1) & (local[:, :-1].sum(axis=1) <= 1 + 1e-9)
    narrow = np.minimum(_NARROW * surface.mesh.size, surface.diameters[pairs].min(axis=1) / 10)
    faceting = 2 * surface.bulges[pairs].min(axis=1)
    return pairs[within & (np.abs(local[:, -1]) <= narrow + faceting)]


def _sunk(surface: Surface, owner: Ints, body: Ints) -> Ints:
    """Pairs of a face whose cell has its centre within another body, and some face of that body."""
    mesh = surface.mesh
    corners = mesh.points[mesh.cells]
    centres = corners[mesh.face_cells[surface.faces, 0]].mean(axis=1)
    cells, faces = _near(corners, centres).T
    foreign = body[cells] != owner[faces]
    cells, faces = cells[foreign], faces[foreign]
    local = np.linalg.solve(mesh.jacobians[cells], (centres[faces] - corners[cells, 0])[..., None])[..., 0]
    within = (local >= 0).all(axis=1) & (local.sum(axis=1) <= 1)
    return np.column_stack([faces, np.unique(owner, return_index=True)[1][body[cells]]])[within]


def _near(corners: Floats, points: Floats) -> Ints:
    """Pairs of one of the simplices (simplices, corners, dim) and a point in the ball round it."""
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    near = scipy.spatial.KDTree(points).query_ball_point(centres, radii)
    simplices = np.repeat(np.arange(len(near)), np.fromiter(map(len, near), np.int64))
    return np.column_stack([simplices, np.fromiter(chain.from_iterable(near), np.int64)])
