"""Which of the faces along a face's normal it can touch. The rest are the far sides of walls, or lie beyond others."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask, ranges
from hhosolve.mechanics.contact.search import Probes, Search
from hhosolve.mechanics.contact.shadows import Shadows
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mesh import bodies, mapping
from hhosolve.mesh.proximity import Balls, face_frames, overlapping

_DISTINCT = 0.02
"""Two heights over a face are taken as one if they differ by less than this share of its size."""
_CONVEX = 0.5
"""Where the surface falls away at a vertex so far that its normals have a smaller product, it cannot crease."""


class Sight:
    """What some `faces` see of the watertight surface. Their probes at `rest` start with their corners."""

    def __init__(self, watertight: WatertightSurface, search: Search, faces: Ints, rest: Probes) -> None:
        mesh = watertight.surface_dofs.space.mesh
        self._search = search
        self._vertices = mesh.faces[faces], mesh.faces[watertight.faces]
        self._owners = bodies(mesh)[mesh.face_cells[faces, 0]]
        self._corners = rest.x[:, : watertight.dim], watertight.X[search.vertices]
        self._normals = rest.normals[:, -1], face_frames(self._corners[1], watertight.orientation)[:, -1]
        self.sizes = 2 * Balls.around(self._corners[0]).radii
        """(faces,): undeformed"""

    def visible(self, pairs: Shadows, centres: Floats, corners: Floats, others: Floats, frames: Floats) -> Mask:
        """Each pair is judged at the centre of its overlap.

        `corners` are those of all faces now, and `others` and `frames` are the surface's corners and frames.
        """
        heights = pairs.heights_at(centres[:, None])[:, 0]
        seen = ~self._own_wall(pairs, centres, heights)
        deep = seen & (heights < -_DISTINCT * self.sizes[pairs.groups])
        start = (mapping.barycentric(centres[deep, None]) @ corners[pairs.groups[deep]])[:, 0]
        seen[deep] = ~self._other_wall(pairs.take(deep), start, heights[deep], others, frames)
        seen[seen] = ~self._hidden(pairs.take(seen), centres[seen], heights[seen])
        return seen

    def _own_wall(self, pairs: Shadows, centres: Floats, heights: Floats) -> Mask:
        """Which lay back to back in one body from the start: about as near as they do now, or at a convex edge."""
        i = pairs.groups
        j = pairs.faces
        own, other = self._corners
        apart = (mapping.barycentric(centres[:, None]) @ own[i] - pairs.locate(centres[:, None]) @ other[j])[:, 0]
        span = np.linalg.norm(apart, axis=1)
        outwards = np.stack([self._normals[0][i], -self._normals[1][j]])
        across = (np.einsum("sni,ni->sn", outwards, apart).max(axis=0) > span / 4) & (span < -4 * heights)
        behind = np.einsum("sni,ni->sn", outwards, own[i].mean(axis=1) - other[j].mean(axis=1)).min(axis=0) > 0
        convex = self._adjacent(i, j) & behind & (np.einsum("ni,ni->n", *outwards) > -_CONVEX)
        return convex | across & (self._owners[i] == self._search.bodies[j])

    def _other_wall(self, pairs: Shadows, start: Floats, heights: Floats, others: Floats, frames: Floats) -> Mask:
        """Which lines of sight, backwards from `start`, enter the second face's body on their way to that face."""
        if not len(start):
            return np.zeros(0, dtype=bool)
        way = heights[:, None] * pairs.frames[:, 0, -1]
        of_faces = self._search.bodies
        line, face = overlapping(Balls(start + way / 2, -heights / 2), Balls.around(others))
        first = (frames[face] @ (start[line] - others[face, 0])[..., None])[..., 0]
        change = (frames[face] @ way[line][..., None])[..., 0]
        enters = np.flatnonzero((first[:, -1] > 0) & (first[:, -1] + change[:, -1] < 0))
        line, face, first, change = line[enters], face[enters], first[enters], change[enters]
        entry = first - first[:, -1:] / change[:, -1:] * change
        hit = mapping.barycentric(entry[:, :-1]).min(axis=1) >= 0
        hit &= (of_faces[face] == of_faces[pairs.faces[line]]) & ~self._adjacent(pairs.groups[line], face)
        return np.bincount(line[hit], minlength=len(start)) > 0

    def _hidden(self, pairs: Shadows, centres: Floats, heights: Floats) -> Mask:
        """Which pairs have a nearer face of the watertight surface over their centre, as in a stack of thin folds."""
        order = np.argsort(pairs.groups, kind="stable")
        first, last = (np.searchsorted(pairs.groups[order], pairs.groups, side) for side in ("left", "right"))
        this = np.arange(len(order)).repeat(last - first)
        rivals = pairs.take(order[ranges(first, last - first)])
        there = rivals.locate(centres[this, None])[:, 0]
        limits = np.abs(heights) - _DISTINCT * self.sizes[pairs.groups]
        nearer = (there.min(axis=1) > 0) & (np.abs(np.einsum("na,na->n", there, rivals.heights)) < limits[this])
        return np.bincount(this[nearer], minlength=len(order)) > 0

    def _adjacent(self, groups: Ints, faces: Ints) -> Mask:
        return (self._vertices[0][groups, :, None] == self._vertices[1][faces, None]).any(axis=(1, 2))
