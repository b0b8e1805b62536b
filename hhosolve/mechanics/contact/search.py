"""Which faces of the watertight surface lie near some points, and when a point would pass through one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.mechanics.surface.points import face_sizes
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mesh import Mesh, bodies, mapping
from hhosolve.mesh.proximity import Balls, face_frames, overlapping

FACING = -0.05
"""Two surfaces can touch only where the product of their normals is below this."""
_ENTRY = 0.15
"""The share of `Search.depth` that a point may enter in one update. The linearised gap is poor much deeper."""
_SLICE, _MOST_SLICES = 4.0, 16
"""A long update is searched in slices that move the faces by about this many times their size."""
_SLIVER = 0.03
"""A face that is narrower than this share of a neighbour's width has no normal to speak of once it is deformed."""


class Probes(NamedTuple):
    """Points in groups, such as those of one face. Both arrays are (groups, points, dim)."""

    x: Floats
    normals: Floats


class Search:
    """A point that lies a little behind a face has entered its body, unless it is on the far side of the same wall."""

    def __init__(
        self, watertight: WatertightSurface, rest: Probes, owners: Ints, allowed: Callable[[Ints, Ints], Mask]
    ) -> None:
        """`owners` gives each group's body, or -1. `allowed` says which pairs of a group and a face may touch."""
        self._watertight = watertight
        self._allowed = allowed
        self.vertices = watertight.nodes[:, : watertight.dim]
        mesh = watertight.surface_dofs.space.mesh
        self._wide = ~slivers(mesh, watertight.faces)
        self.sizes = face_sizes(mesh, watertight.faces)
        body = bodies(mesh)
        self.bodies = body[mesh.face_cells[watertight.faces, 0]]
        self.depth = np.minimum(1.5 * self.sizes, 0.7 * _wall_thickness(watertight, body))
        """(faces,): a point that lies deeper behind a face is not taken to have come through it."""
        self.overlap = 1.5 * _overlap(watertight, body, rest.x.mean(axis=1), owners)
        """The further depth that is allowed while an initial overlap is being removed."""

    def reach(self, start: Probes, end: Probes, nodes: Floats, end_nodes: Floats) -> Floats:
        """(groups,): the share of a straight motion after which a point is too deep behind a face to be found."""
        corners = nodes[self.vertices]
        way = end.x - start.x
        shift = end_nodes[self.vertices] - corners
        both = np.concatenate([way.reshape(-1, way.shape[2]), shift.reshape(-1, way.shape[2])])
        moved = float(np.linalg.norm(np.ptp(both, axis=0)))
        length = min(1.0, 2 * self._watertight.surface_dofs.space.mesh.size / (moved or 1.0))
        reach = np.full(len(way), length if np.isfinite(moved) else 1.0)
        if not np.isfinite(moved) or moved < _ENTRY * self.depth.min(where=self._wide, initial=np.inf):
            return reach
        way, shift = way - both.mean(axis=0), shift - both.mean(axis=0)
        slices = min(_MOST_SLICES, math.ceil(length * moved / (_SLICE * np.median(self.sizes))))
        for first in np.arange(slices) * length / slices:
            times = first, first + length / slices
            x = [start.x + t * way for t in (0.0, *times)]
            faces = [corners + t * shift for t in (0.0, *times)]
            normals = start.normals + times[1] * (end.normals - start.normals)
            groups, share = self._entries(x, faces, normals)
            if len(groups):
                np.minimum.at(reach, groups, first + share * length / slices)
                break
        return reach

    def neighbourhood(self, probes: Probes, nodes: Floats) -> tuple[Ints, Ints]:
        """The groups and faces that are near enough to touch soon."""
        corners = nodes[self.vertices]
        normals = face_frames(corners, self._watertight.orientation)[:, -1]
        return self.near(probes, Balls.around(probes.x), Balls.around(corners), normals)

    def _entries(self, x: list[Floats], corners: list[Floats], normals: Floats) -> tuple[Ints, Floats]:
        """The groups that get too deep within a slice, and when. Lists hold the line's start and the slice's ends."""
        frames = [face_frames(each, self._watertight.orientation) for each in corners]
        swept = Balls.around(np.hstack(x[1:])), Balls.around(np.hstack(corners[1:]), self.depth)
        groups, faces = self.near(Probes(x[2], normals), *swept, frames[2][:, -1])
        first, before, after = (
            (points[groups] - flat[faces, :1]) @ frame[faces].swapaxes(1, 2)
            for points, flat, frame in zip(x, corners, frames, strict=True)
        )
        depth = self.depth[faces, None]
        floor = np.where(first[..., -1] > -depth, np.minimum(first[..., -1], 0), 0) - _ENTRY * depth
        pair, point = np.nonzero((before[..., -1] >= floor) & (after[..., -1] < floor))
        before, after = before[pair, point], after[pair, point]
        share = (before[:, -1] - floor[pair, point]) / (before[:, -1] - after[:, -1])
        entry = before + share[:, None] * (after - before)
        over = mapping.barycentric(entry[:, :-1]).min(axis=1) > -0.1
        return groups[pair[over]], share[over]

    def near(self, probes: Probes, groups: Balls, faces: Balls, normals: Floats) -> tuple[Ints, Ints]:
        """The groups and faces whose balls overlap, and that face each other. `normals` are the faces'."""
        i, j = overlapping(groups, faces)
        cosines = np.einsum("ni,ni->n", probes.normals.mean(axis=1).take(i, axis=0), normals.take(j, axis=0))
        facing = np.flatnonzero(cosines < FACING)
        i = i[facing]
        j = j[facing]
        chosen = self._wide[j] & self._allowed(i, j)
        return i[chosen], j[chosen]


def slivers(mesh: Mesh, faces: Ints) -> Mask:
    """(faces,): which are so much narrower than another of them at a vertex that the others must take their contact."""
    vertices = mesh.faces[faces]
    widest = np.zeros(len(mesh.points))
    widths = mesh.face_areas[faces] / Balls.around(mesh.points[vertices]).radii ** (mesh.dim - 2)
    np.maximum.at(widest, vertices, widths[:, None])
    return widths < _SLIVER * widest[vertices].max(axis=1)


def _boundary(watertight: WatertightSurface, faces: Ints) -> tuple[Floats, Floats]:
    """The undeformed centres and outward normals of some faces."""
    centre = np.full((1, watertight.dim - 1), 1 / watertight.dim)
    X, _, normals, _ = watertight.surface_dofs.space.face_geometry(faces, centre)
    return X[:, 0], normals[:, 0]


def _wall_thickness(watertight: WatertightSurface, body: Ints) -> Floats:
    """(faces,): the distance through the body to the opposite surface, or infinity if that is over 2.5 cells away."""
    mesh: Mesh = watertight.surface_dofs.space.mesh
    X, N = _boundary(watertight, watertight.faces)
    others = mesh.boundary_faces
    Y, M = _boundary(watertight, others)
    sizes = face_sizes(mesh, watertight.faces)
    other_sizes = face_sizes(mesh, others)
    i, j = overlapping(Balls(X - 1.25 * sizes[:, None] * N, 1.25 * sizes), Balls(Y, other_sizes / 2))
    cosine = -np.einsum("ni,ni->n", N[i], M[j])
    behind = (cosine > 0.5) & (body[mesh.face_cells[watertight.faces[i], 0]] == body[mesh.face_cells[others[j], 0]])
    i = i[behind]
    j = j[behind]
    thickness = np.full(len(X), np.inf)
    depth = np.einsum("ni,ni->n", Y[j] - X[i], M[j]) / cosine[behind]
    hit = (depth > 0) & (np.linalg.norm(X[i] - depth[:, None] * N[i] - Y[j], axis=1) < 0.7 * other_sizes[j])
    np.minimum.at(thickness, i[hit], depth[hit])
    return np.maximum(thickness, 0.1 * sizes)


def _overlap(watertight: WatertightSurface, body: Ints, X: Floats, owners: Ints) -> float:
    """About the greatest depth, at rest, of the points in those of the surface's bodies that are not their own."""
    mesh = watertight.surface_dofs.space.mesh
    deepest = 0.0
    of_faces = body[mesh.face_cells[mesh.boundary_faces, 0]]
    for each in np.unique(body[mesh.face_cells[watertight.faces, 0]]):
        points = X[owners != each]
        if len(points):
            Y, M = _boundary(watertight, mesh.boundary_faces[of_faces == each])
            distance, nearest = scipy.spatial.KDTree(Y).query(points)
            depth = np.einsum("ni,ni->n", Y[nearest] - points, M[nearest])
            deepest = max(deepest, float(depth[depth > 0.8 * distance].max(initial=0.0)))
    return deepest
