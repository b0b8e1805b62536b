"""The nodes of quadratic cells and faces: the vertices, then a mid-side node on each edge."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.geometry.simplices import area_vectors
from hhosolve.mesh.record import Mesh, local_edges, local_faces


def node_positions(mesh: Mesh) -> Floats:
    """(vertices + edges, dim)"""
    midpoints = mesh.points[mesh.edges].mean(axis=1) if mesh.midpoints is None else mesh.midpoints
    return np.vstack([mesh.points, midpoints])


def cell_nodes(mesh: Mesh) -> Ints:
    """(cells, 6 or 10): each cell's vertices, then its mid-side nodes in the order of `local_edges`."""
    return np.hstack([mesh.cells, len(mesh.points) + mesh.cell_edges])


def local_face_nodes(dim: int) -> Ints:
    """(dim + 1, 3 or 6): where the nodes of each of `local_faces` stand among those of its cell."""
    edges = local_edges(dim).tolist()
    sides = local_faces(dim)[:, local_edges(dim - 1)].tolist()
    return np.hstack([local_faces(dim), [[dim + 1 + edges.index(edge) for edge in face] for face in sides]])


def face_nodes(mesh: Mesh, faces: Ints) -> Ints:
    """(faces, 3 or 6): each face's vertices in ascending order, then its mid-side nodes as in `local_edges`."""
    cells = mesh.face_cells[faces, 0]
    sides = (mesh.cell_faces[cells] == faces[:, None]).argmax(axis=1)
    return cell_nodes(mesh)[cells[:, None], local_face_nodes(mesh.dim)[sides]]


def shape_functions(barycentric: Floats) -> Floats:
    """(..., nodes): the quadratic Lagrange functions of a simplex, at barycentric coordinates (..., corners)."""
    a, b = local_edges(barycentric.shape[-1] - 1).T
    return np.concatenate([barycentric * (2 * barycentric - 1), 4 * barycentric[..., a] * barycentric[..., b]], axis=-1)


def node_coordinates(dim: int) -> Floats:
    """(nodes, dim + 1): the barycentric coordinates of the nodes of a simplex."""
    corners = np.eye(dim + 1)
    return np.vstack([corners, corners[local_edges(dim)].mean(axis=1)])


class SplitNodes(NamedTuple):
    """The nodes with a copy for each further material that meets at one, so that a field may jump there."""

    origin: Ints
    """(nodes + copies,): the node that each stands for. The nodes come first, and stand for themselves."""
    cells: Ints
    """Like `cell_nodes`, but indices into `origin`."""


def split_nodes(mesh: Mesh, region: Ints) -> SplitNodes:
    """`region` is the number of each cell's material. A node stays with the lowest number around it."""
    nodes = cell_nodes(mesh)
    count = len(mesh.points) + len(mesh.edges)
    if region.min() == region.max():
        return SplitNodes(np.arange(count), nodes)
    regions = int(region.max()) + 1
    pairs, place = np.unique(nodes * regions + region[:, None], return_inverse=True)
    node = pairs // regions
    copy = np.diff(node, prepend=-1) == 0
    number = np.where(copy, count + np.cumsum(copy) - 1, node)
    return SplitNodes(np.concatenate([np.arange(count), node[copy]]), number[place].reshape(nodes.shape))


def flat_pieces(dim: int) -> Ints:
    """(2, 2) or (4, 3): a quadratic segment or triangle as flat ones of its orientation, by their nodes."""
    return np.array([[0, 2], [2, 1]] if dim == 1 else [[0, 3, 4], [1, 5, 3], [2, 4, 5], [3, 5, 4]])


def points_outward(mesh: Mesh, faces: Ints) -> Mask:
    """(faces,): whether the `area_vectors` of some faces point out of the first cell beside each."""
    corners = mesh.points[mesh.faces[faces]]
    inside = mesh.points[mesh.cells[mesh.face_cells[faces, 0]]].mean(axis=1)
    return (area_vectors(corners) * (corners[:, 0] - inside)).sum(axis=1) > 0
