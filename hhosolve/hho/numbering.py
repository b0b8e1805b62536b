"""The numbering of the degrees of freedom (dofs) of a discrete field."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hhosolve.arrays import Ints
from hhosolve.hho.method import Method
from hhosolve.hho.reference import dimension
from hhosolve.mesh import Mesh


class Numbering:
    """The dofs of all cells come first, then those of the skeleton's nodes: faces, vertices, edges.

    Only tHHO has vertex and edge unknowns. A cell's own dofs are in the same order. A dof has one value for each
    component.
    """

    def __init__(self, mesh: Mesh, method: Method) -> None:
        self.per_cell = dimension(mesh.dim, method.cell_degree)
        self.per_face = dimension(mesh.dim - 1, method.k)
        self.has_edge_unknowns = method.has_vertex_unknowns and mesh.dim == 3 and method.k >= 2

        nodes = [mesh.cell_faces]
        count = len(mesh.faces)
        if method.has_vertex_unknowns:
            nodes.append(count + mesh.cells)
            count += len(mesh.points)
        if self.has_edge_unknowns:
            nodes.append(count + mesh.cell_edges)
            count += len(mesh.edges)
        self.cell_nodes: Ints = np.hstack(nodes)
        """(cells, nodes of a cell)"""
        self.node_sizes: Ints = np.where(np.arange(count) < len(mesh.faces), self.per_face, 1)
        """(nodes,): the dofs of each"""
        self.skeleton_start = len(mesh.cells) * self.per_cell
        self.node_starts: Ints = self.skeleton_start + np.cumsum(self.node_sizes) - self.node_sizes
        self.size = self.skeleton_start + int(self.node_sizes.sum())
        self.per_cell_and_faces = self.per_cell + (mesh.dim + 1) * self.per_face
        """How many of a cell's dofs come before its vertex and edge unknowns."""
        self._faces_per_cell = mesh.dim + 1

    @cached_property
    def dofs(self) -> Ints:
        """(cells, dofs of a cell)"""
        faces, vertices_and_edges = np.hsplit(self.cell_nodes, [self._faces_per_cell])
        own = np.arange(self.skeleton_start).reshape(-1, self.per_cell)
        return np.hstack([own, self.face_dofs(faces).reshape(len(own), -1), self.node_starts[vertices_and_edges]])

    def face_dofs(self, faces: Ints) -> Ints:
        """(..., per_face)"""
        return self.node_starts[faces][..., None] + np.arange(self.per_face)
