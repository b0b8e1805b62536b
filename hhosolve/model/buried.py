"""The check that no rigid body starts buried in the rubber, as one does whose hole has not been cut."""

from __future__ import annotations

import numpy as np
import scipy

from hhosolve.arrays import Floats, Mask
from hhosolve.errors import InputError
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh import Mesh
from hhosolve.mesh.proximity import Balls, overlapping
from hhosolve.mesh.record import format_point
from hhosolve.mesh.surface import Surface as Boundary
from hhosolve.model.poses import Poses
from hhosolve.obstacles import Plane, Surface
from hhosolve.obstacles.overlap import lattice

_SAMPLES = 1000
_BURIED = 0.98
"""The share of a body's surface inside the rubber from which it may be refused."""
_TOUCHING = 0.02
"""A depth, over the size of a face, that does not count."""
_FACING = -0.1
"""A face whose normal has a lower product with the body's is pushed out of the body by contact."""


def check_buried(mesh: Mesh, name: str, surface: Surface, poses: Poses) -> list[str]:
    """An overlap is an interference fit if the boundary beside it lies in the body and looks towards it."""
    if isinstance(surface, Plane):
        return []
    start = Poses(poses.about, poses.displacement[:1], poses.R[:1])
    points = start.moved(_spread_over(surface))[0]
    inside = _in_rubber(mesh, points)
    if not inside.any():
        return []
    points = points[inside]
    boundary = Boundary(mesh)
    xi = lattice(mesh.dim)
    nodes = mesh.positions(xi, boundary.vertices).reshape(-1, mesh.dim)
    distances, nearest = scipy.spatial.KDTree(nodes).query(points)
    normals = boundary.normals[nearest // len(xi)]
    sizes = boundary.diameters[nearest // len(xi)]
    depths = np.einsum("pi,pi->p", nodes[nearest] - points, normals)
    gap, outward, _ = surface.distance(start.seen_from_body(points + depths[:, None] * normals)[0])
    fits = (gap < _TOUCHING * sizes) & (np.einsum("pi,pi->p", normals @ start.R[0], outward) < _FACING)
    if fits.any() or (depths < _TOUCHING * sizes).all():
        return []
    place = format_point(points[distances.argmax()])
    remedy = "no face there can touch it; cut its hole out of the geometry, or move the body"
    if inside.mean() > _BURIED:
        raise InputError(f"'{name}' starts inside the rubber, as at {place}, and {remedy}")
    return [f"{inside.mean():.0%} of the surface of '{name}' starts inside the rubber, as at {place}, and {remedy}."]


def _spread_over(surface: Surface) -> Floats:
    """(samples, dim): points that are spread by area, and are the same in each run."""
    points, cells = surface.drawing(np.zeros((2, surface.dim)))
    areas = np.linalg.norm(area_vectors(points[cells]), axis=1)
    random = np.random.default_rng(0)
    chosen = random.choice(len(cells), _SAMPLES, p=areas / areas.sum())
    return np.einsum("pv,pvi->pi", random.dirichlet(np.ones(surface.dim), _SAMPLES), points[cells[chosen]])


def _in_rubber(mesh: Mesh, points: Floats) -> Mask:
    """(points,): whether each lies in a cell, which is taken as flat."""
    corners = mesh.points[mesh.cells]
    point, cell = overlapping(Balls.around(points[:, None]), Balls.around(corners))
    sides = (corners[cell, 1:] - corners[cell, :1]).mT
    xi = np.linalg.solve(sides, (points[point] - corners[cell, 0])[..., None])[..., 0]
    return np.isin(np.arange(len(points)), point[(xi >= 0).all(axis=1) & (xi.sum(axis=1) <= 1)])
