"""Quadratic cells over a mesh, in the node order of VTK and XDMF."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.mesh.record import Mesh, local_edges

_MIDSIDE_EDGES = {2: [(0, 1), (1, 2), (2, 0)], 3: [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]}


def quadratic_nodes(mesh: Mesh) -> Floats:
    """(vertices + edges, dim): the vertices, then the midpoints of the edges."""
    return np.vstack([mesh.points, mesh.points[mesh.edges].mean(axis=1)])


def quadratic_cells(mesh: Mesh) -> Ints:
    """(cells, 6 or 10): indices into `quadratic_nodes`. Every cell has a positive orientation."""
    nodes = np.hstack([mesh.cells, len(mesh.points) + mesh.cell_edges])
    corners = list(range(mesh.dim + 1))
    mirrored = [1, 0, *corners[2:]]
    positive = np.linalg.det(mesh.jacobians) > 0
    return np.where(positive[:, None], nodes[:, _node_order(corners)], nodes[:, _node_order(mirrored)])


def pad_to_3d(vectors: Floats) -> Floats:
    """(n, dim) to (n, 3). ParaView takes only three components as a vector."""
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def _node_order(corners: list[int]) -> list[int]:
    """Where VTK's nodes stand among a cell's vertices and `local_edges`, given the order of its corners."""
    dim = len(corners) - 1
    edges = local_edges(dim).tolist()
    return corners + [dim + 1 + edges.index(sorted([corners[a], corners[b]])) for a, b in _MIDSIDE_EDGES[dim]]
