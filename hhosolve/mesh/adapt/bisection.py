"""Conforming refinement of triangles and tetrahedra by bisecting their longest edges.

The edges are ranked by length, and the longest edge of each marked cell is cut. A face or a cell with a cut edge has
its longest edge cut too. Each cell is then halved at its cut edges, longest first, so two cells split their common face
alike. In 2D no angle ever falls below half the smallest of the first mesh; in 3D the quality levels off in practice.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.mesh.record import Mesh, local_edges, local_faces


class Bisected(NamedTuple):
    mesh: Mesh
    """Its first vertices are those of the coarse mesh."""
    parents: Ints
    """(cells,): the coarse cell that holds each cell, in ascending order."""
    corners: Floats
    """(cells, dim + 1, dim + 1): the barycentric coordinates of each cell's vertices in its parent."""


def bisect(mesh: Mesh, marked: Ints | Mask, times: int = 1) -> Bisected:
    """Halve the marked cells, and then their parts, `times` in all; `dim` times halve their diameter.

    Other cells are split as conformity needs. Names, ties and the quadratic geometry stay as they are: new nodes lie on
    the coarse cells' curved faces, not on the CAD surface that these stand for.
    """
    chosen = np.zeros(len(mesh.cells), dtype=bool)
    chosen[marked] = True
    refined = Bisected(mesh, np.arange(len(chosen)), np.tile(np.eye(mesh.dim + 1), (len(chosen), 1, 1)))
    for _ in range(times):
        fine, parents, corners = _bisect_once(refined.mesh, chosen[refined.parents])
        refined = Bisected(fine, refined.parents[parents], corners @ refined.corners[parents])
    return refined


def _bisect_once(mesh: Mesh, marked: Mask) -> Bisected:
    ends = mesh.points[mesh.edges]
    rank = np.argsort(np.argsort(((ends[:, 1] - ends[:, 0]) ** 2).sum(axis=1), kind="stable"))
    cut = _edges_to_cut(mesh, marked, rank)
    cells, parents, corners = _split(mesh, cut, rank)
    fine = Mesh(np.concatenate([mesh.points, (ends.mean(axis=1) + mesh.offsets)[cut]]), cells)

    # A face lies in its parent's face j if the barycentric coordinate j is zero at all its vertices.
    on_side = ~(corners != 0)[:, local_faces(mesh.dim)].any(axis=2)
    cell, own_face, side = np.nonzero(on_side)
    coarse_faces = np.full(len(fine.faces), -1)
    coarse_faces[fine.cell_faces[cell, own_face]] = mesh.cell_faces[parents[cell], side]

    midpoints = None
    if mesh.is_curved:
        midpoints = np.empty((len(fine.edges), mesh.dim))
        middles = corners[:, local_edges(mesh.dim), 1:].mean(axis=2)
        midpoints[fine.cell_edges] = mesh.positions(middles, mesh.cells[parents])
    named = replace(
        mesh,
        points=fine.points,
        cells=cells,
        midpoints=midpoints,
        boundaries={name: np.flatnonzero(np.isin(coarse_faces, faces)) for name, faces in mesh.boundaries.items()},
        regions={name: np.flatnonzero(np.isin(parents, members)) for name, members in mesh.regions.items()},
    )
    return Bisected(named, parents, corners)


def _edges_to_cut(mesh: Mesh, marked: Mask, rank: Ints) -> Mask:
    def longest(edges: Ints) -> Ints:
        return edges[np.arange(len(edges)), rank[edges].argmax(axis=1)]

    cut = np.zeros(len(rank), dtype=bool)
    cut[longest(mesh.cell_edges[marked])] = True
    holders = [mesh.cell_edges] if mesh.dim == 2 else [mesh.cell_edges, mesh.edges_of(mesh.faces)]
    count = 0
    while count < (count := int(cut.sum())):
        for edges in holders:
            cut[longest(edges[cut[edges].any(axis=1)])] = True
    return cut


def _split(mesh: Mesh, cut: Mask, rank: Ints) -> tuple[Ints, Ints, Floats]:
    """The fine cells, their parents and their corners, as in `Bisected`."""
    pairs = local_edges(mesh.dim)
    new_vertex = len(mesh.points) + np.cumsum(cut) - 1
    cells = mesh.cells.copy()
    parents = np.arange(len(mesh.cells))
    corners = np.tile(np.eye(mesh.dim + 1), (len(cells), 1, 1))
    pending = np.where(cut, rank, -1)[mesh.cell_edges]  # the rank of each cut edge that a cell still has whole
    while len(whole := np.flatnonzero(pending.max(axis=1) >= 0)):
        edge = pending[whole].argmax(axis=1)
        start, end = pairs[edge].T
        middle = (corners[whole, start] + corners[whole, end]) / 2
        vertex = new_vertex[mesh.cell_edges[parents[whole], edge]]
        copies = len(cells) + np.arange(len(whole))
        kept = np.concatenate([np.arange(len(cells)), whole])
        cells, parents, corners, pending = cells[kept], parents[kept], corners[kept], pending[kept]
        for half, moved in ((whole, start), (copies, end)):
            cells[half, moved] = vertex
            corners[half, moved] = middle
            pending[half] = np.where((pairs == moved[:, None, None]).any(axis=2), -1, pending[half])
    rows = np.argsort(parents, kind="stable")[:, None]
    columns = np.argsort(cells[rows[:, 0]], axis=1)
    return cells[rows, columns], parents[rows[:, 0]], corners[rows, columns]
