"""Finding the cells that hold a point."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.errors import InputError
from hhosolve.geometry.simplices import facet_distances
from hhosolve.mesh.mapping import barycentric
from hhosolve.mesh.record import TOLERANCE, Mesh, format_point, local_faces
from hhosolve.mesh.surface import SHARP_EDGE, Surface

_SURFACE_ERROR = 0.25
"""The true surface stands off a curved face by less than this share of the offset of its mid-side nodes."""
_NEWTON_STEPS, _MARGIN = 12, 0.1
"""No barycentric coordinate falls below minus the margin, since a cell's map may fold further out."""


def locate(mesh: Mesh, point: Sequence[float] | Floats) -> tuple[Ints, Floats]:
    """The cells that hold a point, and its reference coordinates xi (cells, dim) in each.

    A point on a curved surface lies a little outside the faces that stand for the surface. It is given to the nearest
    cells, with coordinates just outside the reference simplex. A point farther out is an `InputError`.
    """
    target = np.asarray(point, dtype=float)
    if target.shape != (mesh.dim,):
        raise InputError(f"the mesh is {mesh.dim}D, so a point needs {mesh.dim} coordinates, not {target.size}")
    return _in_curved_cells(mesh, target) if mesh.is_curved else _in_flat_cells(mesh, target)


def _in_curved_cells(mesh: Mesh, target: Floats) -> tuple[Ints, Floats]:
    tolerance = TOLERANCE * mesh.size
    corners = mesh.points[mesh.cells]
    bulges = np.linalg.norm(mesh.offsets, axis=1)[mesh.cell_edges].max(axis=1)
    reach = 2 * bulges[:, None] + tolerance
    near = np.flatnonzero(((corners.min(axis=1) <= target + reach) & (corners.max(axis=1) >= target - reach)).all(1))
    xi, distances = _invert(mesh, near, target)
    if not (distances <= tolerance + _SURFACE_ERROR * bulges[near]).any():
        near = np.union1d(near, _in_flat_cells(mesh, target)[0])
        xi, distances = _invert(mesh, near, target)
    nearest = distances <= distances.min() + tolerance
    return near[nearest], xi[nearest]


def _invert(mesh: Mesh, cells: Ints, target: Floats) -> tuple[Floats, Floats]:
    """Newton's method for X(xi) = target, kept close to each cell: xi (cells, dim), and a bound on the distance."""
    vertices = mesh.cells[cells]
    xi = np.full((len(cells), 1, mesh.dim), 1 / (mesh.dim + 1))

    def within(xi: Floats, margin: float) -> Floats:
        weights = np.maximum(barycentric(xi), -margin)
        return (weights / weights.sum(axis=-1, keepdims=True))[..., 1:]

    for _ in range(_NEWTON_STEPS):
        miss = target - mesh.positions(xi, vertices)
        xi = within(xi + (np.linalg.pinv(mesh.tangents(xi, vertices)) @ miss[..., None])[..., 0], _MARGIN)
    return xi[:, 0], np.linalg.norm(mesh.positions(within(xi, 0.0), vertices)[:, 0] - target, axis=1)


def _in_flat_cells(mesh: Mesh, target: Floats) -> tuple[Ints, Floats]:
    tolerance = TOLERANCE * mesh.size
    corners = mesh.points[mesh.cells]
    boxed = (corners.min(axis=1) <= target + tolerance) & (corners.max(axis=1) >= target - tolerance)
    near = np.flatnonzero(boxed.all(axis=1))
    inside = barycentric(_flat_coordinates(mesh, near, target)).min(axis=1) >= 0
    on_faces = facet_distances(target, corners[near][:, local_faces(mesh.dim)]).min(axis=1) <= tolerance
    cells = near[inside | on_faces]
    if not len(cells):
        cells = _cells_under_curved_surface(mesh, target)
    return cells, _flat_coordinates(mesh, cells, target)


def _flat_coordinates(mesh: Mesh, cells: Ints, point: Floats) -> Floats:
    """(cells, dim): the point's xi in the flat cells between their vertices."""
    offsets = point - mesh.points[mesh.cells[cells, 0]]
    return np.linalg.solve(mesh.jacobians[cells], offsets[..., None])[..., 0]


def _cells_under_curved_surface(mesh: Mesh, point: Floats) -> Ints:
    surface = Surface(mesh)
    distances = facet_distances(point, surface.corners)
    nearest = distances <= distances.min() + TOLERANCE * mesh.size
    if distances.min() > _bulge(surface, nearest):
        raise InputError(
            f"the point {format_point(point)} lies outside the body, {distances.min():.3g} from its surface; the body "
            f"spans {format_point(mesh.points.min(axis=0))} to {format_point(mesh.points.max(axis=0))}"
        )
    return np.unique(mesh.face_cells[surface.faces[nearest], 0])


def _bulge(surface: Surface, faces: Mask) -> float:
    """A bound on how far the true surface stands off some of its faces: zero where it is flat.

    An arc stands h theta / 8 off a chord of length h that turns by theta from the last. Twice that covers a sphere.
    """
    around = np.isin(surface.vertices, surface.vertices[faces]).any(axis=1)
    normals = surface.normals[around]
    turns = np.arccos(np.clip(normals @ normals.T, -1, 1))
    return float(surface.diameters[faces].max() * turns[turns < SHARP_EDGE].max() / 4)
