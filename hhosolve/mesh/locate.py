"""Finding the cells that hold a point."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.mesh.mapping import barycentric
from hhosolve.mesh.record import TOLERANCE, Mesh, format_point

_SHARP_EDGE = np.radians(55)
"""Boundary faces that meet at a larger angle are taken for an edge of the body, not for facets of a curved surface."""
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
    cells = near[_distances(corners[near], target) <= tolerance]
    if not len(cells):
        cells = _cells_under_curved_surface(mesh, target)
    return cells, np.linalg.solve(mesh.jacobians[cells], (target - corners[cells, 0])[..., None])[..., 0]


def _cells_under_curved_surface(mesh: Mesh, point: Floats) -> Ints:
    faces = mesh.boundary_faces
    distances = _distances(mesh.points[mesh.faces[faces]], point)
    nearest = faces[distances <= distances.min() + TOLERANCE * mesh.size]
    if distances.min() > _bulge(mesh, nearest):
        raise InputError(
            f"the point {format_point(point)} lies outside the body, {distances.min():.3g} from its surface; the body "
            f"spans {format_point(mesh.points.min(axis=0))} to {format_point(mesh.points.max(axis=0))}"
        )
    return np.unique(mesh.face_cells[nearest, 0])


def _bulge(mesh: Mesh, faces: Ints) -> float:
    """A bound on how far the true surface stands off the given boundary faces: zero where it is flat.

    An arc stands h theta / 8 off a chord of length h that turns by theta from the last. Twice that covers a sphere.
    """
    vertices = mesh.faces[mesh.boundary_faces]
    around = mesh.boundary_faces[np.isin(vertices, mesh.faces[faces]).any(axis=1)]
    normals = _outward_normals(mesh, around)
    turns = np.arccos(np.clip(normals @ normals.T, -1, 1))
    corners = mesh.points[mesh.faces[faces]]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max()
    return float(longest * turns[turns < _SHARP_EDGE].max() / 4)


def _outward_normals(mesh: Mesh, faces: Ints) -> Floats:
    corners = mesh.points[mesh.faces[faces]]
    outward = corners[:, 0] - mesh.points[mesh.cells[mesh.face_cells[faces, 0]]].mean(axis=1)
    normals = _project(corners[:, 1:] - corners[:, :1], outward)[1]
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _distances(simplices: Floats, point: Floats) -> Floats:
    """From a point to each of (simplices, corners, dim), by projecting it on every corner, edge and face."""
    best = np.linalg.norm(simplices - point, axis=2).min(axis=1)
    count = simplices.shape[1]
    for first, *others in (part for size in range(2, count + 1) for part in combinations(range(count), size)):
        origin = simplices[:, first]
        weights, rest = _project(simplices[:, others] - origin[:, None], point - origin)
        within = (weights >= 0).all(axis=1) & (weights.sum(axis=1) <= 1)
        best[within] = np.minimum(best, np.linalg.norm(rest, axis=1))[within]
    return best


def _project(spans: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    """Write each of (n, dim) as a combination of its (n, spans, dim) and a rest normal to them."""
    basis, triangular = np.linalg.qr(spans.transpose(0, 2, 1))
    along = basis.transpose(0, 2, 1) @ vectors[..., None]
    return np.linalg.solve(triangular, along)[..., 0], vectors - (basis @ along)[..., 0]
