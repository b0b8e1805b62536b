"""The boundary of a mesh as a surface. Arrays over faces follow `Mesh.boundary_faces`."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hhosolve.arrays import Floats, Ints
from hhosolve.geometry.simplices import diameters, unit_normals
from hhosolve.mesh.record import Mesh, local_faces, unique_rows

SHARP_EDGE = np.radians(55)
"""Faces that meet at a larger angle are taken for an edge of the body, not for facets of a curved surface."""


class Surface:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.faces = mesh.boundary_faces
        self.vertices = mesh.faces[self.faces]
        self.corners = mesh.points[self.vertices]
        self.centres = self.corners.mean(axis=1)

    @cached_property
    def normals(self) -> Floats:
        """(faces, dim): outward, of unit length."""
        normals = unit_normals(self.corners)
        outward = self.centres - self.mesh.points[self.mesh.cells[self.mesh.face_cells[self.faces, 0]]].mean(axis=1)
        return normals * np.sign((normals * outward).sum(axis=1, keepdims=True))

    @cached_property
    def diameters(self) -> Floats:
        return diameters(self.corners)

    @cached_property
    def joints(self) -> Ints:
        """(joints, 2): the faces that share an edge, or in 2D a vertex."""
        dim = self.mesh.dim
        ridge = unique_rows(self.vertices[:, local_faces(dim - 1)].reshape(-1, dim - 1))[1]
        order = np.argsort(ridge, kind="stable")
        return np.column_stack([order[:-1], order[1:]])[np.diff(ridge[order]) == 0] // dim

    @cached_property
    def smooth_joints(self) -> tuple[Ints, Floats]:
        """The joints that are no sharp edge, and the angle between the normals at each."""
        pairs = self.joints
        turns = np.arccos(np.clip(self.normals[pairs].prod(axis=1).sum(axis=1), -1, 1))
        return pairs[turns < SHARP_EDGE], turns[turns < SHARP_EDGE]

    @cached_property
    def bulges(self) -> Floats:
        """A bound on how far the true surface stands off each face: h theta / 4, twice that of an arc off its chord."""
        pairs, turns = self.smooth_joints
        largest = np.zeros(len(self.faces))
        np.maximum.at(largest, pairs, turns[:, None])
        return self.diameters * largest / 4
