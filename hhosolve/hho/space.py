"""The discrete space of a method on a mesh, with its operators by batch of cells."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.simplices import area_vectors
from hhosolve.hho import kernels, reference, stabilisation
from hhosolve.hho.gradient import GradientOperator, PolynomialGradient, RaviartThomasGradient
from hhosolve.hho.method import Method
from hhosolve.hho.model import Model
from hhosolve.hho.numbering import Numbering
from hhosolve.mesh import Mesh, mapping
from hhosolve.mesh.record import TOLERANCE

Function = Callable[[Floats], Floats]
"""From points (..., dim) to values (..., components)."""

_BATCH_BYTES = 80_000_000
"""The most that a batch's element matrices may take; no temporary array is larger. Each NumPy call costs a turn at
Python's lock, so batches are made smaller than this only to give each core one."""


@dataclass(frozen=True, eq=False)
class Batch:
    """The element operators of a set of cells that are processed together."""

    cells: Ints
    weights: Floats
    """(cells, points) of the law's rule. Their sum is the body's volume in each cell, with 2 pi r or the thickness."""
    gradient: GradientOperator
    """G_T at the points of the law's rule."""
    reconstruction: Floats
    """(cells, functions of P^(k+1), cell and face dofs): D_T"""
    jumps: Floats
    """(cells, jumps, dofs): see `stabilisation.jumps`. uHHO has no rows."""
    projection: Floats
    """(1 or cells, points, points): the projection of the dilatation, which is Pi_T^k for tHHO and else I"""

    @property
    def dofs(self) -> Ints:
        """(cells, dofs)"""
        return self.gradient.dofs

    def mean(self, values: Floats) -> Floats:
        """(cells,): the mean over each reference cell of values (cells, points)."""
        return np.einsum("cq,cq->c", self.weights, values) / self.weights.sum(axis=1)

    def project(self, values: Floats) -> Floats:
        """(cells, points): the `projection` of values at the points."""
        values = values.reshape(self.weights.shape)
        if len(self.projection) == 1:
            return values @ self.projection[0].T
        return np.einsum("cpq,cq->cp", self.projection, values)

    def penalty(self, u: Floats, beta: Floats) -> float:
        """The stabilisation's energy beta / 2 |jumps v|^2 of a field."""
        return kernels.penalty(self.jumps, self.dofs, u, beta, kernels.workspace_for(*self.jumps.shape[1:]))

    def forces(self, u: Floats, P: Floats, beta: Floats) -> tuple[Floats, float]:
        """The forces (cells, dofs, dim) of the penalty and of a stress, and the `penalty`.

        P is (3, 3, cells * points), or has only as many rows as the gradient.
        """
        B, inverse_jacobians, dofs, hoop = self.gradient
        P = np.ascontiguousarray(P)
        forces = np.empty((*dofs.shape, u.shape[1]))
        work = kernels.workspace_for(self.weights.shape[1] * u.shape[1], *self.jumps.shape[1:])
        energy = kernels.fill_forces(B, inverse_jacobians, dofs, self.jumps, self.weights, u, P, beta, forces, work)
        if hoop.size:
            forces[:, : hoop.shape[2], 0] += np.einsum(
                "cq,cqa->ca", self.weights * P[2, 2].reshape(len(hoop), -1), hoop
            )
        return forces, energy

    def reconstruct(self, u: Floats) -> Floats:
        """(cells, functions of P^(k+1), dim): the coefficients of D_T(u)."""
        return self.reconstruction @ u.take(self.dofs[:, : self.reconstruction.shape[2]], axis=0)


class FaceGeometry(NamedTuple):
    """The undeformed surface at some points of some faces."""

    X: Floats
    """(faces, points, dim)"""
    tangents: Floats
    """(faces, points, dim, dim - 1): dX_i / dxi_j"""
    normals: Floats
    """(faces, points, dim): of unit length, and pointing out of each face's first cell"""
    measure: Floats
    """(faces, points): the body's area per unit weight of a rule whose weights have sum 1"""


class Space:
    """A curved cell is treated as the flat cell between its vertices, with a pre-strain.

    It keeps that cell's bases, reconstructions and jumps. Only the inverse Jacobian in G_T and the weights are those of
    the quadratic map X(xi), which lies in P^(k+1), so that rigid motions and uniform strains are still exact.
    """

    def __init__(self, mesh: Mesh, method: Method, model: Model | None = None) -> None:
        self.mesh = mesh
        self.method = method
        self.dim = mesh.dim
        self.model = model or Model()
        self.numbering = Numbering(mesh, method)
        self.rule = reference.quadrature(self.dim, method.law_order)
        self.inverse_jacobians = np.asarray(np.linalg.inv(mesh.jacobians), dtype=np.float64)
        """(cells, dim, dim): of the flat cells"""

        k = method.k
        degree = method.gradient_degree
        self._gradient: PolynomialGradient | RaviartThomasGradient
        if method.gradient == "P":
            self._gradient = PolynomialGradient(self.dim, k, method.cell_degree, degree)
        else:
            self._gradient = RaviartThomasGradient(self.dim, k, degree, mesh.jacobians)
        self._functional_points, weights = stabilisation.vertex_and_edge_functionals(
            self.dim, k, self.numbering.has_edge_unknowns
        )
        self._functional_weights = weights if method.has_vertex_unknowns else weights[:0]

    def zeros(self) -> Floats:
        return np.zeros((self.numbering.size, self.dim))

    def split(self, cells: Ints) -> list[Ints]:
        """Cells in batches of bounded size. Their number is even, and does not depend on the threads in use."""
        size = 8 * (self.numbering.dofs.shape[1] * self.dim) ** 2 * len(cells)
        fewest = max(size / _BATCH_BYTES, min(os.cpu_count() or 1, 8 * size / _BATCH_BYTES))
        count = 1 if size < _BATCH_BYTES / 16 else 2 * math.ceil(fewest / 2)
        return [batch for batch in np.array_split(cells, count) if len(batch)]

    def by_locality(self, cells: Ints) -> Ints:
        """Cells in the order of a Z curve, so that assembly finds the neighbours' matrix rows still in cache."""
        X = self.mesh.centroids[cells]
        grid = (1023 * (X - self.mesh.points.min(axis=0)) / self.mesh.size).astype(np.int64)
        code = sum(((grid >> bit) & 1) @ (1 << (bit * self.dim + np.arange(self.dim))) for bit in range(10))
        return cells[np.argsort(code, kind="stable")]

    def batch(self, cells: Ints) -> Batch:
        mesh = self.mesh
        k = self.method.k
        D = stabilisation.reconstruction(k, self.method.cell_degree, self.inverse_jacobians[cells])
        jumps = np.zeros((len(cells), 0, self.numbering.dofs.shape[1]))
        if self.method.stabilised:
            functionals = self._functional_weights @ reference.basis(k + 1, self._functional_points)
            corners = mesh.points[mesh.cells[cells]]
            areas = mesh.face_areas[mesh.cell_faces[cells]]
            jumps = stabilisation.jumps(k, self._beyond(cells, D), corners, areas, mesh.volumes[cells], functionals)
            jumps *= np.sqrt(self.model.depth(mesh.centroids[cells]))[:, None, None]
        uniform = not (self.model.axisymmetric or mesh.curved_cells[cells].any())
        if uniform:
            weights = self.model.thickness * mesh.volumes[cells, None] * self.rule.weights
        else:
            weights = self.model.density(mesh, self.rule.points, mesh.cells[cells]) * self.rule.weights
        low = reference.basis(k, self.rule.points)
        projection = np.eye(len(self.rule.weights))[None]
        if self.method.has_vertex_unknowns and len(low) > low.shape[1]:
            projection = low @ self.fit(self.rule.weights[None] if uniform else weights)
        return Batch(cells, weights, self.gradient(self.rule.points, cells), D, jumps, projection)

    def _beyond(self, cells: Ints, D: Floats) -> Floats:
        """What the stabilisation adds to v_T; see `stabilisation.jumps`."""
        if not self.method.penalises_whole_jump:
            return D[:, self.numbering.per_cell :]
        k = self.method.k
        rule = reference.quadrature(self.dim, k + 3)
        X = self.positions(rule.points, self.mesh.cells[cells]) - self.mesh.centroids[cells, None]
        return stabilisation.bending(k, reference.projector(k + 1, rule) @ X, D.shape[2])

    def fit(self, weights: Floats) -> Floats:
        """(cells, functions of P^k, points): from values at the law's points to the coefficients of their projection.

        The projection is orthogonal in the `weights` (cells, points).
        """
        low = reference.basis(self.method.k, self.rule.points)
        weighted = low.T * weights[:, None]
        return np.asarray(np.linalg.solve(weighted @ low, weighted), dtype=np.float64)

    def gradient(self, points: Floats, cells: Ints) -> GradientOperator:
        """G_T at reference points."""
        B = np.ascontiguousarray(self._gradient.at(points, cells))
        inverses = self.inverse_jacobians[cells, None]
        if (curved := self.mesh.curved_cells[cells]).any():
            inverses = inverses.repeat(len(points), axis=1)
            inverses[curved] = np.linalg.inv(self.mesh.tangents(points, self.mesh.cells[cells[curved]]))
        plane = GradientOperator(B, inverses, self.numbering.dofs[cells], np.zeros((0, 0, 0)))
        return plane._replace(hoop=self._hoop(points, cells, plane)) if self.model.axisymmetric else plane

    def _hoop(self, points: Floats, cells: Ints, plane: GradientOperator) -> Floats:
        """(cells, points, dofs): r_T / r with r_T = v_T + (I - Pi_T) D_T, or on the axis its limit, G_11."""
        r_T = stabilisation.reconstruction(self.method.k, self.method.cell_degree, self.inverse_jacobians[cells])
        r_T[:, : self.numbering.per_cell] = np.eye(self.numbering.per_cell, r_T.shape[2])
        radii = self.positions(points, self.mesh.cells[cells])[..., :1]
        away = radii > 1e-3 * TOLERANCE * self.mesh.size
        limit = np.ascontiguousarray(plane.matrices()[:, :, 0])
        return np.divide(reference.basis(self.method.k + 1, points) @ r_T, radii, out=limit, where=away)

    def positions(self, points: Floats, simplices: Ints) -> Floats:
        """(simplices, points, dim): reference points placed in cells or faces, which are given by their vertices."""
        return self.mesh.positions(points, simplices)

    def face_geometry(self, faces: Ints, points: Floats) -> FaceGeometry:
        """At points (points, dim - 1) of the reference face, or at (faces, points, dim - 1)."""
        mesh = self.mesh
        vertices = self.mesh.faces[faces]
        X = mesh.positions(points, vertices)
        tangents = mesh.tangents(points, vertices)
        corners = mesh.points[vertices]
        outward = corners[:, 0] - mesh.points[mesh.cells[mesh.face_cells[faces, 0]]].mean(axis=1)
        normals = mapping.cross(tangents) * np.sign((area_vectors(corners) * outward).sum(axis=1))[:, None, None]
        lengths = np.linalg.norm(normals, axis=2)
        return FaceGeometry(X, tangents, normals / lengths[..., None], lengths / (self.dim - 1) * self.model.depth(X))

    def moments(self, function: Function, simplices: Ints) -> Floats:
        """(simplices, functions, components): the integrals over the body of a function times the unknowns' basis.

        They are taken in cells or on faces, which are given by their vertices.
        """
        rule = reference.quadrature(simplices.shape[1] - 1, self.method.data_order)
        values = function(self.positions(rule.points, simplices))
        density = self.model.density(self.mesh, rule.points, simplices)
        return self._projector(rule) @ (density[..., None] * values)

    def project(self, function: Function, simplices: Ints) -> Floats:
        """(simplices, functions, components): the projection in the reference cell or face, as in `moments`."""
        rule = reference.quadrature(simplices.shape[1] - 1, self.method.data_order)
        return self._projector(rule) @ function(self.positions(rule.points, simplices))

    def _projector(self, rule: reference.Rule) -> Floats:
        """On the polynomials of a cell or of a face, whichever the rule is for."""
        in_cell = rule.points.shape[1] == self.dim
        return reference.projector(self.method.cell_degree if in_cell else self.method.k, rule)

    def interpolate(self, function: Function, components: int | None = None) -> Floats:
        """The discrete field of a displacement: its projections, and its own vertex and edge unknowns."""
        mesh = self.mesh
        numbering = self.numbering
        u = np.zeros((numbering.size, components or self.dim))
        for cells in self.split(np.arange(len(mesh.cells))):
            dofs = numbering.dofs[cells]
            faces = np.unique(mesh.cell_faces[cells])
            u[dofs[:, : numbering.per_cell]] = self.project(function, mesh.cells[cells])
            u[numbering.face_dofs(faces)] = self.project(function, mesh.faces[faces])
            if self.method.has_vertex_unknowns:
                values = function(self.positions(self._functional_points, mesh.cells[cells]))
                u[dofs[:, numbering.per_cell_and_faces :]] = self._functional_weights @ values
        return u


def add_at(field: Floats, dofs: Ints, values: Floats) -> None:
    """field[dofs] += values, where dofs may repeat."""
    kernels.add_rows(field, dofs.ravel(), np.ascontiguousarray(values).reshape(-1, field.shape[1]))
