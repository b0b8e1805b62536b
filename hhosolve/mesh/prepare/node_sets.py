"""The boundary faces that a set of nodes stands for."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.geometry.graphs import component_labels
from hhosolve.mesh.prepare.split import split_faces
from hhosolve.mesh.raw import Block, join
from hhosolve.mesh.record import Mesh, find_rows, format_point, unique_rows
from hhosolve.mesh.surface import Surface


class NodeSets:
    """Turns node sets into faces. `vertex` gives the mesh's number of each of the file's `points`, or -1.

    The test is made on the faces of the unsplit elements, because half a quadrilateral can have all its corners on the
    rim of a set that does not cover it.
    """

    def __init__(self, mesh: Mesh, points: Floats, solids: list[Block], vertex: Ints) -> None:
        self._points = points
        self._surface = Surface(mesh)
        self._is_mid_side, self._is_centre = np.zeros((2, len(points)), dtype=bool)
        self._sides: list[tuple[Ints, Ints]] = []
        """Boundary faces, each with the nodes of the element's face that it is part of."""
        exposed = np.zeros(len(mesh.points) + 1, dtype=bool)  # the last is for the nodes that are no vertex
        exposed[self._surface.vertices] = True
        for block in solids:
            kind = block.kind
            mid_sides = block.mid_sides
            if mid_sides is not None:
                self._is_mid_side[mid_sides] = True
                self._is_centre[block.nodes[:, kind.corners + len(kind.edges) :]] = True
            for loop in kind.faces:
                outer = np.flatnonzero(exposed[vertex[block.corners[:, loop]]].all(axis=1))
                nodes = block.corners[outer][:, loop]
                pieces, parents = split_faces(nodes)
                found = find_rows(self._surface.vertices, np.sort(vertex[pieces], axis=1))
                if mid_sides is not None:
                    nodes = np.hstack([nodes, mid_sides[outer][:, kind.edges_round(loop)]])
                self._sides.append((found[found >= 0], nodes[parents[found >= 0]]))
        self._is_mid_side &= vertex < 0

    def faces(self, name: str, nodes: Ints) -> tuple[Ints, str]:
        """The faces of a set, and a warning, or nothing, about where they may differ from what was meant."""
        in_set = np.zeros(len(self._points), dtype=bool)
        in_set[nodes] = True
        has_mid_sides = (in_set & self._is_mid_side).any()
        passing = in_set if has_mid_sides else in_set | self._is_mid_side
        whole = [passing[on_side].all(axis=1) for _, on_side in self._sides]
        chosen = np.zeros(len(self._surface.faces), dtype=bool)
        chosen[join([faces[met] for (faces, _), met in zip(self._sides, whole, strict=True)])] = True
        if not chosen.any():
            return np.flatnonzero(chosen), ""

        doubts = []
        on_faces = join([on_side[met].ravel() for (_, on_side), met in zip(self._sides, whole, strict=True)])
        if len(lone := np.setdiff1d(np.flatnonzero(in_set & ~self._is_centre), on_faces)):
            doubts.append(
                f"{len(lone)} of the {in_set.sum()} nodes of the set '{name}' lie on no boundary face of the set, the "
                f"first at {format_point(self._points[lone[0]])}: conditions act on faces, so these nodes are left out"
            )
        if not has_mid_sides:
            unmeant, unclear = _only_spanned(self._surface, chosen)
            chosen &= ~unmeant
            for faces, choice in ((unmeant, "left out"), (unclear, "included")):
                if faces.any():
                    doubts.append(
                        f"the node set '{name}' does not tell whether it means the {faces.sum()} faces, the first at "
                        f"{format_point(self._surface.centres[faces][0])}, whose nodes all lie on its other faces too; "
                        f"they are {choice}. A surface, or a condition under `boundaries`, leaves no doubt"
                    )
        return self._surface.faces[chosen], "; ".join(doubts)


def _only_spanned(surface: Surface, chosen: Mask) -> tuple[Mask, Mask]:
    """The chosen faces that may have come in only because their vertices lie on other chosen faces.

    The chosen faces fall into smooth pieces. A piece is certain if it has a vertex that no other piece has. The first
    mask holds the pieces between certain ones that are a corner of a larger smooth surface, or the rim of a layer one
    cell thick. The second holds the other uncertain pieces.
    """
    joints = surface.smooth_joints[0]
    piece = component_labels(len(chosen), joints[chosen[joints].all(axis=1)])
    vertices = surface.vertices
    incidences = unique_rows(np.column_stack([vertices[chosen].ravel(), piece[chosen].repeat(vertices.shape[1])]))[0]
    own = np.bincount(incidences[:, 0])[incidences[:, 0]] == 1
    certain = chosen & np.isin(piece, incidences[own, 1])
    uncertain = chosen & ~certain
    if not uncertain.any():
        return uncertain, uncertain

    normals = np.zeros_like(surface.mesh.points)  # of the certain faces at each vertex
    np.add.at(normals, vertices[certain], surface.normals[certain, None])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals = (normals / np.maximum(lengths, 1e-12))[vertices]
    covered = np.isin(vertices, vertices[certain]).all(axis=1)
    opposed = (normals * np.roll(normals, 1, axis=1)).sum(axis=2).min(axis=1) < -0.5
    convex = (normals * (surface.corners - surface.centres[:, None])).sum(axis=(1, 2)) > 0
    cut_short = np.isin(piece, piece[joints[chosen[joints].sum(axis=1) == 1]])
    needed = piece[uncertain & ~(covered & (cut_short | (opposed & convex)))]
    unclear = uncertain & np.isin(piece, needed)
    return uncertain & ~unclear, unclear
