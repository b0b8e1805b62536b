"""A watertight surface, interpolated from the unknowns of the boundary faces and of their vertices.

The faces' own polynomials do not join up. So they enclose no volume, and a point that slides over them sees its gap
jump. Each face's polynomial is therefore raised in degree, by modes orthogonal to it, until it passes through its
vertex unknowns. In 3D the two faces at an edge then still differ a little, and their mean by area is taken there. A
bubble then gives each face its own mean back. So a uniform pressure on flat faces loads their unknowns exactly as it
should, and loads no vertex unknown, even beside a sharp edge.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import basix
import numpy as np
from basix.polynomials import tabulate_polynomial_set
from scipy import sparse

from hhosolve.arrays import Floats, Ints
from hhosolve.hho import reference
from hhosolve.linalg.blocks import Sparse, components, incidence, stacked
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mesh import mapping
from hhosolve.mesh.record import unique_rows


class Shape(NamedTuple):
    """The Lagrange functions of a face at some points."""

    values: Floats
    """(points, nodes)"""
    slopes: Floats
    """(points, d, nodes), with d = dim - 1"""
    curvatures: Floats
    """(points, d, d, nodes)"""


class WatertightSurface:
    def __init__(self, surface_dofs: SurfaceDofs, faces: Ints, faceted: bool = False) -> None:
        """A `faceted` one is flat between the vertex unknowns. A method without those keeps the faces' polynomials."""
        self.surface_dofs = surface_dofs
        self.faces = faces
        self.dim = dim = surface_dofs.dim
        space = surface_dofs.space
        k = surface_dofs.space.method.k
        joined = space.method.has_vertex_unknowns and not faceted
        faceted = space.method.has_vertex_unknowns and faceted
        raised = k + 4 - dim
        if joined:
            self.degree = max(raised, 3)
        else:
            self.degree = 1 if faceted else k
        # Only arrays are kept of the element, since basix complains of one that is still alive at exit.
        element = basix.create_element(basix.ElementFamily.P, _cell(dim), self.degree, basix.LagrangeVariant.equispaced)
        points = np.array(element.points)
        self._coefficients = np.array(element.coefficient_matrix)

        weights = reference.basis(k, points)
        dofs = surface_dofs.face_dofs(faces)
        if faceted:
            weights = mapping.barycentric(points)
            dofs = surface_dofs.vertex_dofs(faces)
        if joined:
            corners = reference.basis(raised, reference.corners(dim - 1))
            own = weights.shape[1]
            through_vertices = reference.basis(raised, points)[:, own:] @ np.linalg.pinv(corners[:, own:])
            weights = np.hstack([weights - through_vertices @ corners[:, :own], through_vertices])
            dofs = np.hstack([dofs, surface_dofs.vertex_dofs(faces)])
        self.map: Sparse = stacked(np.tile(weights, (len(faces), 1, 1)), dofs, surface_dofs.count)
        """(nodes, surface dofs): it acts on each component alike"""
        self.nodes: Ints = np.arange(self.map.shape[0]).reshape(len(faces), len(points))
        """(faces, nodes of a face). The first are its vertices."""
        if joined:
            self._join(points)
        if joined and dim == 3:
            self._restore_means(points)
        self.map.data[np.abs(self.map.data) < 1e-12] = 0
        self.map.eliminate_zeros()

        centre = np.full((1, dim - 1), 1 / dim)
        _, tangents, normals, _ = space.face_geometry(faces, centre)
        self.orientation: Floats = np.sign(np.einsum("fqi,fqi->f", mapping.cross(tangents), normals))
        """(faces,): the sign that makes `mapping.cross` of a face's tangents point out of the body"""

    def positions(self, u: Floats) -> Floats:
        """(nodes, dim)"""
        return self.map @ self.surface_dofs.positions(u)

    @cached_property
    def X(self) -> Floats:
        """(nodes, dim): the undeformed positions"""
        return self.map @ self.surface_dofs.X

    @cached_property
    def slope(self) -> Sparse:
        """The derivative of the flattened `positions` by the surface dofs."""
        slope = Sparse(sparse.kron(self.map, sparse.eye_array(self.dim), format="csr"))
        slope.resize((slope.shape[0], self.surface_dofs.size))
        return slope

    def columns(self, faces: Ints) -> Ints:
        """(faces, nodes of a face * dim): their rows of `slope`. `faces` are indices into the surface's own."""
        return components(self.nodes[faces], self.dim)

    def shape(self, points: Floats) -> Shape:
        """At points (points, d) of the reference face, or a little outside it. Points run fastest in memory."""
        d = self.dim - 1
        orthogonal = tabulate_polynomial_set(
            _cell(self.dim), basix.PolysetType.standard, self.degree, 2, np.ascontiguousarray(points)
        )
        table = self._coefficients @ orthogonal
        second = table[[[2]] if d == 1 else [[3, 4], [4, 5]]]
        return Shape(*(np.moveaxis(part, -1, 0) for part in (table[0], table[1 : 1 + d], second)))

    def _join(self, points: Floats) -> None:
        """A node is known by its integer barycentric coordinates in the vertices that it lies between."""
        mesh = self.surface_dofs.space.mesh
        counts = np.rint(self.degree * mapping.barycentric(points)).astype(np.int64)
        keys = np.where(counts > 0, mesh.faces[self.faces, None] * (self.degree + 1) + counts, -1)
        nodes = unique_rows(np.sort(keys, axis=2).reshape(-1, self.dim))[1]
        areas = mesh.face_areas[self.faces].repeat(len(points))
        mean = Sparse((areas / np.bincount(nodes, areas)[nodes], (nodes, np.arange(len(nodes)))))
        self.map = mean @ self.map
        self.nodes = nodes.reshape(self.nodes.shape)

    def _restore_means(self, points: Floats) -> None:
        rule = reference.quadrature(2, self.degree)
        count = len(self.faces)
        means = rule.weights @ self.shape(rule.points).values
        bubble = 60 * mapping.barycentric(points).prod(axis=1)
        own = incidence(self.surface_dofs.face_dofs(self.faces)[:, :1], self.surface_dofs.count)
        lost = own - stacked(np.tile(means, (count, 1, 1)), self.nodes, self.map.shape[0]) @ self.map
        self.map = Sparse(self.map + stacked(np.tile(bubble, (count, 1, 1)), self.nodes, self.map.shape[0]).T @ lost)


def _cell(dim: int) -> basix.CellType:
    return basix.CellType.interval if dim == 2 else basix.CellType.triangle
